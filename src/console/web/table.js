// An answer as tables. Only what is in view is made: a batch of rows, and a nested list once it is unfolded.

import { clip, counted, fold, make, note } from './dom.js';
import { Numeral, isNested } from './json.js';
import { preview, renderTree, summaryOf } from './tree.js';

/** @typedef {import('./json.js').Value} Value */
/** @typedef {import('./browse/rows.js').Rows} Rows */
/** @typedef {{name: string, of: (row: Value) => Value | undefined}} Column */

const CELLS_AT_A_TIME = 2000;
const ROWS_AT_A_TIME = 100;
const MOST_COLUMNS = 2000;
const SHORT_TEXT = 120;
const LONG_TEXT = 100000;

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
 * A cell's list, record or document, which unfolds below the whole row, where there is room for it.
 * @param {import('./json.js').List | import('./json.js').Fields} nested
 * @param {string} name its column's
 * @param {Rows} rows those of the cell's table
 */
function renderNested(nested, name, rows) {
    const list = nested instanceof Map ? [nested] : nested;
    const type = rows.memberAt(name)?.type ?? '';
    const isRecords = !['json', 'array', 'opaque'].includes(type) && isNested(list[0]);
    const summary =
        isRecords && nested instanceof Map
            ? [preview(nested) || counted(nested.size, 'field')]
            : summaryOf(nested, isRecords ? 'row' : 'value');
    const details = make('details', {}, make('summary', {}, ...summary));
    /** @type {import('./tree.js').OnLeaf} */
    const onLeaf = (anchor, value, keys) => rows.showMenu(anchor, name, value, keys);
    /** @type {HTMLTableRowElement | undefined} */
    let below;
    details.ontoggle = () => {
        const row = details.closest('tr');
        below?.remove();
        if (details.open && row) {
            const contents = isRecords
                ? renderRows(list, { rows: rows.inner() })
                : renderTree(nested, rows.hasMenus ? onLeaf : undefined);
            below = make(
                'tr',
                { className: 'inside' },
                make('td', { colSpan: row.cells.length }, make('span', { className: 'type' }, name), contents),
            );
            row.after(below);
        }
    };
    return list.length > 0 ? details : make('span', { className: 'absent' }, 'none');
}

/**
 * @param {import('./json.js').Scalar | null | undefined} value
 * @param {number} longest a longer text folds
 * @returns {Node | string}
 */
export function renderValue(value, longest = SHORT_TEXT) {
    if (value === null || value === undefined) {
        return make('span', { className: 'absent' }, value === null && 'null');
    }
    const text = clip(String(value), LONG_TEXT);
    return text.length <= longest ? text : fold([clip(text, longest / 2)], () => make('pre', {}, text));
}

/**
 * Let a click, or Enter, on a cell open its menu. The cells are one stop for Tab, and the arrow keys move among them.
 * @param {HTMLTableSectionElement} body
 * @param {(cell: HTMLElement, row: number, column: number) => void} open
 */
function offerMenus(body, open) {
    const lines = () => [...body.rows].filter(({ className }) => className !== 'inside');
    /** @param {Event} event */
    const placeOf = ({ target }) => {
        const cell = target instanceof Element && !target.closest('a, details') && target.closest('td');
        const row = lines().findIndex((line) => cell && line === cell.parentElement);
        return cell && row >= 0 ? { cell, row, column: cell.cellIndex } : undefined;
    };
    let current = body.rows[0].cells[0];
    if (current) {
        current.tabIndex = 0;
    }
    /** @param {HTMLTableCellElement} cell */
    const moveTo = (cell) => {
        current.removeAttribute('tabindex');
        Object.assign((current = cell), { tabIndex: 0 }).focus();
    };
    body.onclick = (event) => {
        const place = placeOf(event);
        // A drag selects text.
        if (place && getSelection()?.isCollapsed !== false) {
            moveTo(place.cell);
            open(place.cell, place.row, place.column);
        }
    };
    body.onkeydown = (event) => {
        const place = placeOf(event);
        const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
        if (!place || event.altKey || event.ctrlKey || event.metaKey) {
            return;
        }
        if (step) {
            event.preventDefault();
            moveTo(lines()[place.row + step[0]]?.cells[place.column + step[1]] ?? place.cell);
        } else if (event.key === 'Enter') {
            event.preventDefault();
            open(place.cell, place.row, place.column);
        }
    };
}

/**
 * @param {import('./json.js').List} list
 * @param {object} options
 * @param {Rows} options.rows
 * @param {string[]} [options.headings] of tuples
 * @param {(string | undefined)[]} [options.omitted] columns
 * @returns {HTMLElement}
 */
export function renderRows(list, { rows, headings, omitted = [] }) {
    if (list.length === 0) {
        return note('No rows.');
    }
    const all = columnsOf(list, headings).filter(({ name }) => !omitted.includes(name));
    const columns = all.slice(0, MOST_COLUMNS).map((column) => {
        const isNumeric = list.slice(0, ROWS_AT_A_TIME).some((row) => column.of(row) instanceof Numeral);
        return { ...column, className: isNumeric && !rows.isLink(column.name) && column.name !== 'Id' ? 'number' : '' };
    });
    const batch = Math.min(Math.ceil(CELLS_AT_A_TIME / (columns.length || 1)), ROWS_AT_A_TIME);
    const body = make('tbody');
    const more = make('button', { className: 'more', onclick: addRows });
    let drawn = 0;
    function addRows() {
        for (const row of list.slice(drawn, (drawn += batch))) {
            const cells = columns.map(({ name, of, className }) => {
                const value = of(row);
                const cell = make(
                    'td',
                    { className },
                    isNested(value) ? renderNested(value, name, rows) : renderValue(value),
                );
                rows.dressCell(cell, name, row);
                return cell;
            });
            body.append(make('tr', {}, ...cells));
        }
        rows.lookUpNames();
        more.textContent = `Show more (${counted(list.length - drawn, 'row')} left)`;
        more.hidden = drawn >= list.length;
    }
    addRows();
    if (rows.hasMenus) {
        body.className = 'live';
        offerMenus(body, (cell, row, column) =>
            rows.showMenu(cell, columns[column].name, columns[column].of(list[row]) ?? null),
        );
    }
    const headers = columns.map(({ name, className }) => {
        const header = make('th', { className, scope: 'col' }, clip(name, SHORT_TEXT));
        rows.dressHeader(header, name);
        return header;
    });
    return make(
        'div',
        { className: 'rows' },
        make('table', {}, make('thead', {}, make('tr', {}, ...headers)), body),
        more,
        all.length > columns.length && note(`${counted(all.length - columns.length, 'more column')} in the JSON.`),
    );
}

/**
 * A list is one table. A record is its plain values, and then a table for each thing inside it.
 * @param {import('./languages/language.js').Answer} answer
 * @param {Rows} rows
 * @returns {Node[]}
 */
export function renderTables({ data, headings }, rows) {
    if (Array.isArray(data)) {
        return [renderRows(data, { rows, headings })];
    }
    if (!(data instanceof Map)) {
        return [data === null ? note('No match.') : make('pre', {}, clip(String(data), LONG_TEXT))];
    }
    const fields = [...data].slice(0, MOST_COLUMNS);
    const figures = fields.flatMap(([name, value]) =>
        isNested(value) ? [] : [make('div', {}, make('dt', {}, name), make('dd', {}, renderValue(value)))],
    );
    const sections = fields.flatMap(([name, value]) =>
        !isNested(value)
            ? []
            : [make('h2', {}, name), renderRows(Array.isArray(value) ? value : [value], { rows: rows.inner() })],
    );
    return figures.length > 0 ? [make('dl', { className: 'figures' }, ...figures), ...sections] : sections;
}
