// What the browser keeps between visits: the history of queries, and the theme. Never any answers.

/** @typedef {{language: string, text: string, time: number}} Entry */

const LONGEST_HISTORY = 50;

/** @param {string} name */
function keyOf(name) {
    return `xquery:${location.pathname}:${name}`;
}

/**
 * Storage may be turned off or full, and the console works without it.
 * @param {string} name
 * @returns {unknown}
 */
export function recall(name) {
    try {
        return JSON.parse(localStorage.getItem(keyOf(name)) ?? 'null');
    } catch {
        return null;
    }
}

/**
 * @param {string} name
 * @param {unknown} value
 */
export function remember(name, value) {
    try {
        localStorage.setItem(keyOf(name), JSON.stringify(value));
    } catch {
        // See recall.
    }
}

/** @returns {Entry[]} the latest first */
export function pastQueries() {
    const entries = recall('history');
    return Array.isArray(entries) ? entries.filter((entry) => typeof entry?.text === 'string') : [];
}

/**
 * @param {string} language
 * @param {string} text
 */
export function addPastQuery(language, text) {
    const others = pastQueries().filter((entry) => entry.language !== language || entry.text !== text);
    remember('history', [{ language, text, time: Date.now() }, ...others].slice(0, LONGEST_HISTORY));
}
