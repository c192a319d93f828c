export { DiscoveryError } from "./address.js";
export { discover, type Discovery, type IdentityProvider } from "./discover.js";
export { SignedOutError, SignOutError } from "./errors.js";
export {
  appServiceSession,
  loginWithAppService,
  registerAppServiceUser,
  type AppServiceOptions,
} from "./legacy/app-service.js";
export { loginWithToken } from "./legacy/login-token.js";
export type { DeviceOptions, LoginOptions } from "./legacy/login.js";
export { loginWithPassword, type PasswordLogin } from "./legacy/password.js";
export { register, registerGuest, type Registration } from "./legacy/register.js";
export { beginSso, completeSso, SsoCallbackError, type SsoOptions } from "./legacy/sso.js";
export { OAuthError } from "./oauth/transport.js";
export type { ServerOptions } from "./server.js";
export type { Session, SessionState } from "./session.js";
export type { SignOutOptions } from "./sign-out.js";
export type { AuthChallenge, AuthStage, Policy } from "./uia/challenge.js";
export { AuthRequiredError, type AuthAnswer, type Authenticate, type AuthOptions } from "./uia/driver.js";
export { authenticateInPopup } from "./uia/popup.js";
