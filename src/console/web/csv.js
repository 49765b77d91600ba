// A query's whole answer as CSV, made page by page, for when the server will not give it at once.

import { send } from './http.js';
import { Numeral, isNested, write } from './json.js';
import { columnsOf } from './table.js';

const ROWS_IN_A_PAGE = 5000;

/**
 * A cell as the server writes it: text that a spreadsheet would take for a formula gets a `'` in front.
 * @param {import('./json.js').Value | undefined} value
 */
function cell(value) {
    if (value === null || value === undefined || value instanceof Numeral) {
        return String(value ?? '');
    }
    const text = (isNested(value) ? [...write(value)].join('') : String(value)).replace(/^[=+\-@\t\r]/, "'$&");
    return /^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * @param {import('./languages/language.js').Query} query
 * @param {AbortSignal} signal
 * @param {(rows: number) => void} onProgress
 */
export async function joinPages(query, signal, onProgress) {
    /** @type {Map<string, import('./table.js').Column>} */
    const columns = new Map();
    /** @type {Blob[]} */
    const pages = [];
    for (let page = { size: ROWS_IN_A_PAGE, offset: 0, cursor: '' }, goesOn = true; goesOn;) {
        const { data, headings, hasMore, cursor = '' } = query.read(await send(query.call(page), signal), page);
        const rows = Array.isArray(data) ? data : [data];
        if (rows.length > 0) {
            // A search may come to rows with further columns, which earlier lines then lack at their end.
            columnsOf(rows, headings).forEach((column, i) => columns.set(headings ? String(i) : column.name, column));
        }
        const order = [...columns.values()];
        const lines = rows.map((row) => `${order.map(({ of }) => cell(of(row))).join()}\r\n`);
        pages.push(new Blob(lines));
        page = { ...page, offset: page.offset + rows.length, cursor };
        goesOn = Boolean(hasMore) && !query.isLimited;
        onProgress(page.offset);
    }
    const header = [...columns.values()].map(({ name }) => cell(name)).join();
    return new Blob([`\ufeff${header}\r\n`, ...pages], { type: 'text/csv' });
}
