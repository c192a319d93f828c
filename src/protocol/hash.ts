/** FNV-1a, cut to 30 bits so that engines hold it as a small integer. Part of the stored format. */
export function hash(text: string): number {
  let sum = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) sum = Math.imul(sum ^ text.charCodeAt(i), 0x01000193);
  return (sum ^ (sum >>> 15)) & 0x3fffffff;
}
