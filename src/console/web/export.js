// Taking an answer away: as a workbook or CSV, or as an address that Excel and Power BI can refresh.

import { joinPages } from './csv.js';
import { make } from './dom.js';
import { Fault, getJson, refusal, request } from './http.js';
import { offerCopy, showDialog } from './popup.js';
import { findNamed } from './site.js';

/** @typedef {import('./languages/language.js').Query} Query */

const LONGEST_NAME = 60;
const SYNTAX = /^(port|type|public|null|for|in|if|and|these|lambda|dict|ordering|orderby|by|is|eq|sort)$/;
const SIGNS = { '!=': 'not', '>=': 'from', '<=': 'to', '>': 'over', '<': 'under' };

/**
 * A file's name made of the words of a query, such as `visit-status-missed`.
 * @param {string} text
 */
function nameOf(text) {
    const spelled = Object.entries(SIGNS).reduce((all, [sign, word]) => all.replaceAll(sign, ` ${word} `), text);
    const words = (spelled.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? []).filter(
        (word) => !SYNTAX.test(word) && !/^[a-z]$/.test(word),
    );
    const name = [...new Set(words)].join('-');
    return (name.length > LONGEST_NAME ? name.slice(0, LONGEST_NAME).replace(/-[^-]*$/, '') : name) || 'answer';
}

/**
 * The first of the calls that the server does not refuse; or the last refusal.
 * @param {import('./http.js').Call[]} calls
 * @param {AbortSignal} signal
 */
async function fetchFirst(calls, signal) {
    let fault = new Fault('This answer cannot be exported in that format');
    for (const call of calls) {
        const response = await request(call, signal);
        const type = response.headers.get('Content-Type') ?? '';
        // MQL's errors may come with status 200.
        if (response.ok && !type.startsWith('application/json')) {
            return response.blob();
        }
        fault = refusal({ status: response.status, type, text: await response.text() });
        if (response.status > 403) {
            throw fault;
        }
    }
    return fault;
}

/**
 * Save all the pages of an answer.
 * @param {{query: Query, text: string, isWhole: boolean}} source `isWhole` if it has only one page
 * @param {'csv' | 'xlsx'} format
 * @param {AbortSignal} signal
 * @param {(rows: number) => void} onProgress
 */
export async function download({ query, text, isWhole }, format, signal, onProgress) {
    // Excel misreads UTF-8 that has no byte order mark.
    const file = await fetchFirst(query.exports(format === 'csv' ? 'csv;bom' : format, isWhole), signal);
    if (file instanceof Fault && format !== 'csv') {
        throw file;
    }
    const href = URL.createObjectURL(file instanceof Fault ? await joinPages(query, signal, onProgress) : file);
    make('a', { href, download: `${nameOf(text)}.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * The address of a table's entity set, or else of the whole service.
 * @param {import('./http.js').Service} odata
 * @param {import('./site.js').Table} [table]
 */
async function findFeed(odata, table) {
    /** @type {{name: string, url: string}[]} */
    const sets = table ? ((await getJson(`${odata.path}/`).catch(() => undefined))?.value ?? []) : [];
    const set = table && (findNamed(sets, table.title) ?? findNamed(sets, table.name));
    return { url: `${location.origin}${odata.path}/${set ? encodeURIComponent(set.name) : ''}`, set };
}

/**
 * @param {import('./http.js').Service | undefined} odata
 * @param {import('./site.js').Table} [table]
 */
export async function showFeed(odata, table) {
    const title = 'Open in Excel or Power BI';
    if (!odata) {
        const words = 'They read an OData service, and this host has no location with the handler xquery-odata.';
        showDialog(title, make('p', {}, `${words} Ask its administrator for one, or export a workbook.`));
        return;
    }
    const { url, set } = await findFeed(odata, table);
    const steps = [
        'In Excel, choose Data › Get Data › From Other Sources › From OData Feed. In Power BI, Get data › OData feed.',
        'Paste the address, and sign in as you do here.',
        set ? 'Choose Load. Refresh then reads the rows again.' : 'Pick your tables, and choose Load.',
    ];
    const button = offerCopy(make('button', { className: 'primary' }, 'Copy'), () => url);
    showDialog(
        title,
        make('div', { className: 'spread' }, make('pre', { id: 'feed' }, url), button),
        make('ol', {}, ...steps.map((step) => make('li', {}, step))),
        make('p', { className: 'type' }, 'The address gives whole tables. Filter them in Power Query.'),
    );
}
