// Follows the node's status and blocks, and reconnects by itself. However fast blocks come, it keeps
// only the latest few and one sum for each second.
import { call, rpcUrl } from "./api.js";
import { latency } from "./format.js";

/** @import {Block, Status} from "./api.js" */
/** @typedef {{blocks: number, fallbacks: number, txs: number, latency: number}} Second sums; latency is over transactions */

export const WINDOW_SECONDS = 60;
export const LATEST_ROWS = 8;
const BACKFILL_BLOCKS = 600;
const POLL_MS = 1000;
const SILENCE_MS = 10_000;

export const feed = {
  /** @type {Status | undefined} */
  status: undefined,
  connected: false,
  /** @type {Block[]} newest first */
  blocks: [],
  /** Goes up whenever the latest transactions may have changed. */
  txChanges: 0,
};

/** @type {Map<number, Second>} by the node's clock */
const seconds = new Map();
/** @type {WebSocket | undefined} */
let socket;
let heardAt = 0;

/**
 * The last whole seconds, oldest first.
 * @returns {(Second | undefined)[]}
 */
export function recentSeconds() {
  const latest = feed.blocks[0];
  const now = latest ? Math.floor((Date.parse(latest.stored_at) + performance.now() - heardAt) / 1000) : 0;
  return Array.from({ length: WINDOW_SECONDS }, (_, i) => seconds.get(now - WINDOW_SECONDS + i));
}

/** @param {Block} block */
function record(block) {
  feed.blocks = [block, ...feed.blocks.slice(0, LATEST_ROWS - 1)];
  if (block.tx_count > 0) feed.txChanges++;
  const second = Math.floor(Date.parse(block.stored_at) / 1000);
  const sums = seconds.get(second) ?? { blocks: 0, txs: 0, latency: 0, fallbacks: 0 };
  sums.blocks++;
  sums.txs += block.tx_count;
  sums.latency += latency(block) * block.tx_count;
  sums.fallbacks += Number(block.fallback);
  seconds.set(second, sums);
  for (const old of seconds.keys()) {
    if (old >= second - WINDOW_SECONDS) break;
    seconds.delete(old);
  }
}

function disconnect() {
  socket?.close();
  [socket, feed.connected] = [undefined, false];
}

/**
 * Starts afresh, because a development chain that comes back may be a new one.
 * @param {Status} status
 */
function connect(status) {
  const url = new URL("websocket", rpcUrl);
  url.protocol = url.protocol.replace("http", "ws");
  const opened = new WebSocket(url);
  [socket, heardAt] = [opened, performance.now()];
  opened.onopen = () => {
    const from = Math.max(1, status.earliest_height, status.height - BACKFILL_BLOCKS);
    opened.send(JSON.stringify({ jsonrpc: "2.0", id: 1, method: "ditto_subscribe", params: { from, headers_only: true } }));
  };
  opened.onclose = () => socket === opened && disconnect();
  opened.onmessage = (message) => {
    const { result } = /** @type {{result?: {block?: Block}}} */ (JSON.parse(message.data));
    heardAt = performance.now();
    if (!result) {
      disconnect();
    } else if (result.block) {
      record(result.block);
    } else {
      seconds.clear();
      Object.assign(feed, { connected: true, blocks: [], txChanges: feed.txChanges + 1 });
    }
  };
}

/** Polls for as long as the page is open. */
export async function follow() {
  try {
    const status = (feed.status = await call("ditto_status"));
    // A page cannot see pings, so it takes a socket for dead when the chain moves on without it.
    const behind = !feed.connected || status.height > (feed.blocks[0]?.height ?? 0) + 1;
    if (behind && performance.now() - heardAt > SILENCE_MS) disconnect();
    if (!socket) connect(status);
  } catch {
    disconnect();
  }
  setTimeout(follow, POLL_MS);
}
