// Compares two JSON values as a typed client would see them.

/** Members whose values must be the same, since clients act on them. */
const EXACT = new Set(["status", "ok", "code", "codespace", "@type", "type", "exact"]);

/** @type {(value: unknown) => string} */
function kindOf(value) {
  if (value === undefined) return "absent";
  if (value === null) return "null";
  if (Array.isArray(value)) return value.length ? "list" : "[]";
  if (typeof value !== "string") return typeof value;
  return value === "" ? '""' : /^-?\d+$/.test(value) ? "digits" : "text";
}

/**
 * Yields "path: wasmd's → Ditto's" for each difference. Of two lists it compares the first items.
 * @param {any} theirs
 * @param {any} ours
 * @param {string} path
 * @returns {Generator<string>}
 */
export function* differences(theirs, ours, path = "") {
  const kind = kindOf(theirs);
  if (kind !== kindOf(ours)) {
    yield `${path}: ${kind} → ${kindOf(ours)}`;
  } else if (kind === "list") {
    yield* differences(theirs[0], ours[0], `${path}[]`);
  } else if (kind === "object") {
    for (const key of new Set([...Object.keys(theirs), ...Object.keys(ours)])) yield* differences(theirs[key], ours[key], `${path}.${key}`);
  } else if (theirs !== ours && EXACT.has(path.slice(path.lastIndexOf(".") + 1))) {
    yield `${path}: ${theirs} → ${ours}`;
  }
}

/** @type {(text: string) => any} */
export function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text.trim();
  }
}
