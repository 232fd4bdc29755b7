// An order's life over Labor Day, from the .proto files alone.
// First start: lasalle up --at "2026-09-07 10:00"
import { randomUUID } from "node:crypto";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const address = process.env.LASALLE_ADDRESS ?? "127.0.0.1:7400";

const api = grpc.loadPackageDefinition(
  protoLoader.loadSync(["lasalle_proto/v1/session.proto", "lasalle_proto/v1/matching.proto"], {
    includeDirs: [fileURLToPath(new URL("../../protos", import.meta.url))],
    // Times and ids are too large for a JavaScript number.
    longs: String,
    enums: String,
  }),
).lasalle_proto.v1;

// One address answers for every service.
function connect(Service) {
  const client = new Service(address, grpc.credentials.createInsecure());
  return (method, token, request = {}) => {
    const metadata = new grpc.Metadata();
    metadata.set("authorization", `Bearer ${token}`);
    // After UNAVAILABLE, send the same request id again: it has no second effect.
    return promisify(client[method]).call(client, { requestId: randomUUID(), ...request }, metadata);
  };
}

function describe({ orderId, status, rejection }) {
  return rejection
    ? `Refused, ${rejection.reason} (${rejection.rule}): ${rejection.message}`
    : `Order ${orderId}: ${status}`;
}

const session = connect(api.SessionService);
const matching = connect(api.MatchingService);

// Prices are integers of 0.0001.
const order = { symbol: "VX/U6", side: "SIDE_BUY", quantity: 5, price: 179000 };
const first = await matching("PlaceOrder", "sandbox-demo", order);
console.log(describe(first));

const clock = await session("AdvanceClock", "sandbox-desk", { localTime: "2026-09-07 10:31" });
console.log(`It is now ${clock.localTime}`);

console.log(describe(await matching("PlaceOrder", "sandbox-demo", order)));
console.log(describe(await matching("CancelOrder", "sandbox-demo", { orderId: first.orderId })));
