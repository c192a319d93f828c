export { FileTooLargeError, sendAttachment, uploadProgress$, type AttachmentOptions } from "./attachments.js";
export { imagePacks$, setImagePackEnabled, setPackImage, type ImagePack, type PackImage } from "./image-packs.js";
export { mediaUrl$, type MediaUrl } from "./media-url.js";
export { downloadMedia, uploadLimit, type MediaOptions, type MediaSource } from "./media.js";
export { emoticonHtml, sendSticker } from "./stickers.js";
