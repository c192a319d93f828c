import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { createInterface } from "node:readline";

export interface Mailbox {
  port: number;
  /** The first link in each mail to `address`. */
  linksTo: (address: string) => string[];
  stop: () => void;
}

/** Just enough of an SMTP server, on loopback, to catch what Synapse sends. */
export async function startMailbox(): Promise<Mailbox> {
  const mails: string[] = [];
  const server = createServer((socket) => {
    let mail: string | undefined;
    socket.write("220 ready\r\n");
    createInterface({ input: socket })
      .on("error", () => socket.destroy())
      .on("line", (line) => {
        if (mail !== undefined && line !== ".") return void (mail += `${line}\n`);
        if (mail !== undefined) mails.push(mail);
        mail = line === "DATA" ? "" : undefined;
        if (line === "QUIT") socket.end("221 bye\r\n");
        else socket.write(line === "DATA" ? "354 go on\r\n" : "250 ok\r\n");
      });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const plainText = (mail: string) => atob(/text\/plain[^]*?\n\n([^]*?)\n--/.exec(mail)![1]!);
  return {
    port: (server.address() as AddressInfo).port,
    linksTo: (address) =>
      mails.filter((mail) => mail.includes(`To: ${address}`)).map((mail) => /http\S+/.exec(plainText(mail))![0]),
    stop: () => void server.close(),
  };
}
