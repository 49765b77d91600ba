// A row's page: its values, and the rows that are linked to it.

import { clip, counted, make, note } from '../dom.js';
import { asFault } from '../http.js';
import { isNested } from '../json.js';
import { isShadowed } from '../languages/tql_refiner.js';
import { addressOf, among, literal, pathOf } from '../languages/tql_text.js';
import { linkTo } from '../place.js';
import { renderRows, renderValue } from '../table.js';
import { renderTree } from '../tree.js';
import { labelOf, valueIn } from './lookups.js';
import { Rows } from './rows.js';

/** @typedef {import('../site.js').Table} Table */
/** @typedef {import('../site.js').Member} Member */
/** @typedef {import('../json.js').Fields} Fields */

const FIRST_ROWS = 5;
const MOST_LINKS = 40;

/**
 * The query for the rows that a link leads to from one row.
 * @param {Member} link
 * @param {Fields} row
 * @param {string} identity
 */
function relatedQuery({ target, reverse, columns = [] }, row, identity) {
    if (!target || !reverse) {
        return undefined;
    }
    const values = columns.map((column) => valueIn(row, column));
    const isShadow = isShadowed(target, reverse);
    // A shadowed link's name is its column's, which has the key and not the identity.
    const tests =
        isShadow && values.length > 0 && values.every((value) => value !== null)
            ? values.map((value, i) => among(pathOf([reverse.columns?.[i].name ?? '']) ?? '', [literal(value)]))
            : [
                  `${pathOf(isShadow || reverse.isPlural ? [reverse.name, 'Id'] : [reverse.name])} = ${literal(identity)}`,
              ];
    return `${target.name}\n${tests.join('\nAND ')}`;
}

/**
 * @param {Member} link
 * @param {string} text its query
 * @param {import('./rows.js').Session} session
 */
function renderRelated({ name, target, reverse }, text, session) {
    const { lookups } = session;
    const count = linkTo({ text }, 'Open');
    const section = make('div', { className: 'related' }, make('h3', {}, name, ' ', count));
    if (!target?.isRefused) {
        lookups?.later(
            async () => {
                const { rows, total } = await lookups.rows(text, FIRST_ROWS);
                const options = { rows: new Rows(session, target), omitted: reverse?.columns?.map(({ key }) => key) };
                count.replaceWith(
                    total > 0
                        ? linkTo({ text }, counted(total, 'row'))
                        : make('span', { className: 'type' }, 'no rows'),
                );
                section.append(
                    total > 0 ? make('div', { className: 'scroller', tabIndex: 0 }, renderRows(rows, options)) : '',
                    total > rows.length ? linkTo({ text }, `See all ${total.toLocaleString('en')}`) : '',
                );
            },
            (error) => section.append(note(asFault(error).message)),
        );
    }
    return section;
}

/**
 * @param {Table} table
 * @param {Fields} row
 * @param {import('./rows.js').Session} session
 * @returns {Node[]}
 */
export function renderRecord(table, row, session) {
    const identity = addressOf(row)?.identity ?? '';
    const rows = new Rows(session, table);
    const fields = [...row]
        .filter(([key]) => key !== 'Self' && (key !== 'Id' || rows.memberAt(key)))
        .map(([key, value]) => {
            const column = rows.memberAt(key);
            const cell = make('dd', {}, !isNested(value) ? renderValue(value, Infinity) : renderTree(value));
            if (key !== 'Id') {
                rows.dressCell(cell, key, row);
            }
            return make('div', {}, make('dt', {}, key, column?.comment && make('small', {}, column.comment)), cell);
        });
    rows.lookUpNames();
    const links = table.members.filter(({ target, isForward }) => target && !isForward);
    const related = links.slice(0, MOST_LINKS).flatMap((link) => {
        const text = relatedQuery(link, row, identity);
        return text ? [renderRelated(link, text, session)] : [];
    });
    const label = labelOf(table, row);
    return [
        make(
            'div',
            { className: 'sheet' },
            make('p', { className: 'trail' }, linkTo({ text: table.name }, table.title), ` › ${clip(identity, 120)}`),
            make('h2', {}, clip(label ?? `${table.title} ${identity}`, 200)),
            make('dl', { className: 'values' }, ...fields),
            ...related,
            links.length > MOST_LINKS && note(`And ${counted(links.length - MOST_LINKS, 'more link')}.`),
        ),
    ];
}
