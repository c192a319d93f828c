export { editOf, event, inThread, member, reactionTo, redactionOf, replyTo, state, text } from "matrix-stores/testing";
