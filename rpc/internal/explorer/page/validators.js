// The validators, and the switches of a development chain.
import { fetchJson } from "./api.js";
import { badge, button, card, el, failure, note, set, table } from "./dom.js";

/** @import {Status, Validator} from "./api.js" */
/** @typedef {{attack: boolean, running: boolean[]}} Switches */

const SWITCHES_POLL_MS = 2000;

/** @type {(validator: Validator, status: Status) => HTMLElement} */
function role(validator, status) {
  if (!validator.on_rota) return badge("Off the rota", "fallback");
  return validator.leader && !status.in_fallback ? badge("Leading", "fast") : el("span", "quiet", "On the rota");
}

/** The switches, as far as the node has confirmed them. */
function switchboard() {
  /** @type {Switches} */
  let state = { attack: false, running: [] };
  let askedAt = -Infinity;
  const trouble = el("div", "");

  /** @type {(control: HTMLElement, path: string, order: object) => Promise<void>} */
  async function operate(control, path, order) {
    set(control, { "aria-disabled": true });
    try {
      state = /** @type {Switches} */ (await fetchJson(`dev/${path}`, order));
      trouble.replaceChildren();
    } catch (error) {
      trouble.replaceChildren(failure(error));
    }
    set(control, { "aria-disabled": false });
  }
  const attack = button("Attack the leaders", () => operate(attack, "attack", { on: !state.attack }));
  const traffic = button("Send test traffic", () => operate(traffic, "traffic", {}));
  return {
    element: card(
      "Try to stop it",
      note("The attack holds back every leader's proposal past the timeout. Blocks then come from the fallback, which needs no leader."),
      el("div", "row", set(attack, { role: "switch", "aria-checked": false }), traffic),
      note("After a long attack the fast path can take 125 blocks to return. Traffic hurries it."),
      trouble,
    ),
    /** @type {(validator: number) => boolean} */
    runs: (validator) => state.running[validator] ?? true,
    /** @type {(control: HTMLElement, validator: number) => void} */
    toggle: (control, validator) => operate(control, "validator", { validator, on: state.running[validator] === false }),
    refresh() {
      set(attack, { "aria-checked": state.attack });
      if (performance.now() - askedAt < SWITCHES_POLL_MS) return;
      askedAt = performance.now();
      // The header already says when the node does not answer.
      fetchJson("dev/switches").then((answer) => (state = /** @type {Switches} */ (answer)), () => {});
    },
  };
}

/**
 * @param {boolean} withSwitches
 * @returns {{element: HTMLElement, draw: (status: Status) => void}}
 */
export function validators(withSwitches) {
  const switches = withSwitches ? switchboard() : undefined;
  const list = el("div", "");
  /** @type {{name: string, role: HTMLElement, link: HTMLElement, control: HTMLElement}[]} */
  let rows = [];

  /**
   * The rows stay for as long as the set does, so that their buttons keep the focus.
   * @param {Status} status
   */
  function build(status) {
    rows = status.validators.map(({ name }, i) => {
      const control = switches && name !== status.node ? button("Stop", () => switches.toggle(control, i)) : el("span", "");
      return { name, role: el("span", ""), link: el("span", ""), control };
    });
    const columns = [{ title: "Name", className: "text" }, { title: "Role", className: "state" }, { title: "Link", className: "state" }, { title: "", className: "number" }];
    list.replaceChildren(table(columns, rows.map((row) => [row.name, row.role, row.link, row.control])));
  }

  const section = card("Validators", list);
  return {
    element: switches ? el("div", "pair", section, switches.element) : section,
    draw(status) {
      switches?.refresh();
      if (String(rows.map((row) => row.name)) !== String(status.validators.map((v) => v.name))) build(status);
      rows.forEach((row, i) => {
        const [validator, runs] = [status.validators[i], switches?.runs(i) ?? true];
        if (!validator) return;
        row.role.replaceChildren(role(validator, status));
        const up = el("span", "quiet", row.name === status.node ? "This node" : "Connected");
        row.link.replaceChildren(runs && validator.connected ? up : badge(runs ? "Unreachable" : "Stopped", "bad"));
        const action = runs ? "Stop" : "Restart";
        if (row.control instanceof HTMLButtonElement && row.control.ariaLabel !== `${action} ${row.name}`) {
          set(row.control, { "aria-label": `${action} ${row.name}` }).textContent = action;
        }
      });
    },
  };
}
