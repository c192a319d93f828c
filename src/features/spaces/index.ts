export { spaceTree$, type SpaceNode } from "./space-tree.js";
export { addToSpace, parentSpaces$, removeFromSpace, spaceChildren$, type SpaceChildOptions } from "./spaces.js";
