// Answers every request with a sync that never ends, in HTTP chunks of 3 KB. It runs apart, so as to outpace its reader.
import { createServer } from "node:http";

const rooms = '"!a:b":{},'.repeat(300);
const server = createServer((_request, response) => {
  const pour = () => {
    while (!response.destroyed && response.write(rooms));
  };
  response.write('{"rooms":{"join":{');
  response.on("drain", pour);
  pour();
});
server.listen(0, "127.0.0.1", () => process.send(server.address().port));
process.on("disconnect", () => process.exit());
