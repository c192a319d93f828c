/** Remote text must not carry escape sequences to the terminal, or start a line that passes for someone else's. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}
