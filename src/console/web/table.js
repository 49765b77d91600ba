// An answer as tables. Only what is in view is made: a batch of rows, and a nested list once it is unfolded.

import { clip, counted, fold, make, note } from './dom.js';
import { Numeral } from './json.js';

/** @typedef {import('./json.js').Value} Value */
/** @typedef {{name: string, of: (row: Value) => Value | undefined}} Column */

const CELLS_AT_A_TIME = 2000;
const ROWS_AT_A_TIME = 100;
const MOST_COLUMNS = 2000;
const SHORT_TEXT = 120;
const LONG_TEXT = 100000;

/**
 * @param {Value | undefined} value
 * @returns {value is import('./json.js').List | import('./json.js').Fields}
 */
export function isNested(value) {
    return value instanceof Map || Array.isArray(value);
}

/**
 * The columns of a list of records, of tuples, or of anything else. An item's URL adds nothing to its Id.
 * @param {import('./json.js').List} rows
 * @param {string[]} [headings] of tuples
 * @returns {Column[]}
 */
export function columnsOf(rows, headings) {
    const present = rows.filter((row) => row !== null);
    if (present.length > 0 && present.every((row) => row instanceof Map)) {
        /** @type {Set<string>} */
        const names = new Set();
        present.forEach((row) => row.forEach((_, name) => names.add(name)));
        return [...names]
            .filter((name) => name !== 'Self' || !names.has('Id'))
            .map((name) => ({ name, of: (row) => (row instanceof Map ? row.get(name) : null) }));
    }
    const width = Array.isArray(present[0]) ? present[0].length : 0;
    if (headings && width > 0 && present.every((row) => Array.isArray(row) && row.length === width)) {
        return headings.slice(0, width).map((name, i) => ({ name, of: (row) => (Array.isArray(row) ? row[i] : null) }));
    }
    return [{ name: 'value', of: (row) => row }];
}

/**
 * The first few plain values inside a list or record.
 * @param {import('./json.js').List | import('./json.js').Fields} nested
 */
function preview(nested) {
    const values = Array.isArray(nested) ? nested.slice(0, 4) : [...nested.values()].slice(0, 6);
    const plain = values.filter((value) => value !== null && !isNested(value)).map((value) => clip(String(value), 40));
    return clip([...new Set(plain)].join(', '), 40);
}

/**
 * A cell's list or record, which unfolds below the whole row, where there is room for it.
 * @param {import('./json.js').List | import('./json.js').Fields} nested
 * @param {string} name its column's
 */
function renderNested(nested, name) {
    const rows = nested instanceof Map ? [nested] : nested;
    const details = make(
        'details',
        {},
        nested instanceof Map
            ? make('summary', {}, preview(nested) || counted(nested.size, 'field'))
            : make(
                  'summary',
                  {},
                  counted(rows.length, isNested(rows[0]) ? 'row' : 'value'),
                  ' ',
                  make('span', { className: 'type' }, preview(rows)),
              ),
    );
    /** @type {HTMLTableRowElement | undefined} */
    let below;
    details.ontoggle = () => {
        const row = details.closest('tr');
        below?.remove();
        if (details.open && row) {
            below = make(
                'tr',
                { className: 'inside' },
                make('td', { colSpan: row.cells.length }, make('span', { className: 'type' }, name), renderRows(rows)),
            );
            row.after(below);
        }
    };
    return rows.length > 0 ? details : make('span', { className: 'absent' }, 'none');
}

/**
 * @param {Value | undefined} value
 * @param {string} name its column's
 * @returns {Node | string}
 */
function renderValue(value, name) {
    if (isNested(value)) {
        return renderNested(value, name);
    }
    if (value === null || value === undefined) {
        return make('span', { className: 'absent' }, value === null && 'null');
    }
    const text = String(value);
    return text.length <= SHORT_TEXT
        ? text
        : fold([clip(text, SHORT_TEXT / 2)], () => make('pre', {}, clip(text, LONG_TEXT)));
}

/**
 * @param {import('./json.js').List} rows
 * @param {string[]} [headings]
 * @returns {HTMLElement}
 */
function renderRows(rows, headings) {
    if (rows.length === 0) {
        return note('No rows.');
    }
    const all = columnsOf(rows, headings);
    const columns = all.slice(0, MOST_COLUMNS).map((column) => {
        const isNumeric = rows.slice(0, ROWS_AT_A_TIME).some((row) => column.of(row) instanceof Numeral);
        return { ...column, className: isNumeric ? 'number' : '' };
    });
    const batch = Math.min(Math.ceil(CELLS_AT_A_TIME / (columns.length || 1)), ROWS_AT_A_TIME);
    const body = make('tbody');
    const more = make('button', { className: 'more', onclick: addRows });
    let drawn = 0;
    function addRows() {
        for (const row of rows.slice(drawn, (drawn += batch))) {
            body.append(
                make(
                    'tr',
                    {},
                    ...columns.map(({ name, of, className }) => make('td', { className }, renderValue(of(row), name))),
                ),
            );
        }
        more.textContent = `Show more (${counted(rows.length - drawn, 'row')} left)`;
        more.hidden = drawn >= rows.length;
    }
    addRows();
    const heads = columns.map(({ name, className }) => make('th', { className, scope: 'col' }, clip(name, SHORT_TEXT)));
    return make(
        'div',
        { className: 'rows' },
        make('table', {}, make('thead', {}, make('tr', {}, ...heads)), body),
        more,
        all.length > columns.length && note(`${counted(all.length - columns.length, 'more column')} in the JSON.`),
    );
}

/**
 * A list is one table. A record is its plain values, and then a table for each thing inside it.
 * @param {import('./languages/language.js').Answer} answer
 * @returns {Node[]}
 */
export function renderTables({ data, headings }) {
    if (Array.isArray(data)) {
        return [renderRows(data, headings)];
    }
    if (!(data instanceof Map)) {
        return [data === null ? note('No match.') : make('pre', {}, clip(String(data), LONG_TEXT))];
    }
    const fields = [...data].slice(0, MOST_COLUMNS);
    const figures = fields
        .filter(([, value]) => !isNested(value))
        .map(([name, value]) => make('div', {}, make('dt', {}, name), make('dd', {}, renderValue(value, name))));
    const sections = fields.flatMap(([name, value]) =>
        !isNested(value) ? [] : [make('h2', {}, name), renderRows(Array.isArray(value) ? value : [value])],
    );
    return figures.length > 0 ? [make('dl', { className: 'figures' }, ...figures), ...sections] : sections;
}
