export {
  addKeyword,
  keywords$,
  notificationMode$,
  removeKeyword,
  setNotificationMode,
  type NotificationMode,
} from "./notification-settings.js";
export { notifications$, pushContext, type RoomNotification } from "./notifications.js";
export {
  fetchPushers,
  pushers$,
  removePusher,
  setPusher,
  type GatewayPusher,
  type Pusher,
  type PusherOptions,
} from "./pushers.js";
