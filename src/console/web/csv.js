// Downloading a query's whole answer as CSV: the server's own where it has one, or else page by page.

import { make } from './dom.js';
import { request, send } from './http.js';
import { Numeral, parse, write } from './json.js';
import { columnsOf, isNested } from './table.js';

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
async function joinPages(query, signal, onProgress) {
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
    return new Blob([`${[...columns.values()].map(({ name }) => cell(name)).join()}\r\n`, ...pages]);
}

/**
 * @param {import('./languages/language.js').Query} query
 * @param {import('./http.js').Call} call
 * @param {AbortSignal} signal
 */
async function fetchWhole(query, call, signal) {
    const response = await request(call, signal);
    if (!response.ok) {
        const [type, text] = [response.headers.get('Content-Type') ?? '', await response.text()];
        const value = type.startsWith('application/json') ? await parse(text, false) : null;
        query.read(
            { status: response.status, type, text, value, bytes: 0, isCut: false, milliseconds: 0 },
            { size: 0, offset: 0, cursor: '' },
        );
    }
    return response.blob();
}

/**
 * @param {import('./languages/language.js').Query} query
 * @param {AbortSignal} signal
 * @param {(rows: number) => void} onProgress
 */
export async function downloadCsv(query, signal, onProgress) {
    const blob = await (query.csv ? fetchWhole(query, query.csv, signal) : joinPages(query, signal, onProgress));
    const href = URL.createObjectURL(new Blob([blob], { type: 'text/csv' }));
    make('a', { href, download: 'result.csv' }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
}
