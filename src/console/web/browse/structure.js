// A table's structure: its comment and size, a diagram of its neighbours, and its columns.

import { counted, draw, make, note } from '../dom.js';
import { linkTo } from '../place.js';

/** @typedef {import('../site.js').Table} Table */
/** @typedef {import('../site.js').Member} Member */

/** On each side of the diagram. The list below it has them all. */
const MOST_NEIGHBOURS = 12;

/**
 * Fill in a table's size, once it is known. Past 1,000 rows it is the planner's estimate; a view has none that is
 * cheap.
 * @param {import('./lookups.js').Lookups | undefined} lookups
 * @param {Table} table
 * @param {(total: number, isEstimate: boolean) => void} fill
 */
export function estimateRows(lookups, table, fill) {
    if (lookups && !table.isView && !table.isRefused) {
        lookups.later(async () => {
            const { total, isEstimate } = await lookups.rows(`${table.name}\n$inlinecount=estimated`, 0);
            fill(total, isEstimate);
        });
    }
}

/**
 * @param {Table | undefined} target
 * @param {import('../dom.js').Child[]} children
 */
function linkToStructure(target, ...children) {
    return linkTo({ text: target?.name ?? '', view: 'structure' }, ...children);
}

/**
 * A column of neighbours, and the curves from each to the middle.
 * @param {Member[]} links
 * @param {string} ariaLabel
 * @param {boolean} isLeft
 */
function renderSide(links, ariaLabel, isLeft) {
    const shown = links.slice(0, MOST_NEIGHBOURS);
    const items = shown.map(({ name, target, isPlural }) =>
        make(
            'li',
            {},
            linkToStructure(
                target,
                make('strong', {}, target?.title),
                make(
                    'span',
                    { className: 'type' },
                    ` ${isPlural ? 'many' : 'one'}${name === target?.name ? '' : `, as ${name}`}`,
                ),
            ),
        ),
    );
    const [outer, inner] = isLeft ? [0, 2] : [2, 0];
    const curves = shown.map((_, i) => {
        const y = (2 * i + 1) / shown.length;
        return draw('path', { d: `M${outer} ${y}C1 ${y} 1 1 ${inner} 1` });
    });
    const list = items.length > 0 ? make('ul', { ariaLabel }, ...items) : undefined;
    const lines = make(
        'div',
        {},
        draw('svg', { viewBox: '0 0 2 2', preserveAspectRatio: 'none', 'aria-hidden': 'true' }, ...curves),
    );
    return make(
        'div',
        { className: isLeft ? 'side left' : 'side right' },
        ...(isLeft ? [list, list && lines] : [list && lines, list]),
    );
}

/** @param {Table} table */
function renderDiagram({ title, members }) {
    const links = members.filter(({ target }) => target);
    const { true: parents = [], false: children = [] } = Object.groupBy(links, ({ isForward }) =>
        String(Boolean(isForward)),
    );
    const left = [parents, children].reduce((sum, { length }) => sum + Math.max(length - MOST_NEIGHBOURS, 0), 0);
    return links.length === 0
        ? [note('No link joins this table to another.')]
        : [
              make(
                  'div',
                  { className: 'diagram', role: 'group', ariaLabel: `The neighbours of ${title}` },
                  renderSide(parents, 'Refers to', true),
                  make('strong', {}, title),
                  renderSide(children, 'Referred to by', false),
              ),
              left > 0 && note(`And ${counted(left, 'more link')}, listed below.`),
          ];
}

/** @param {Member} member */
function renderMember({ name, type, labels, target, isPlural, isRequired, comment }) {
    const kind = target ? [`${isPlural ? 'many' : 'one'} `, linkToStructure(target, target.title)] : [type];
    return make(
        'tr',
        {},
        make('th', { scope: 'row' }, name),
        make('td', {}, ...kind, isRequired && make('span', { className: 'type' }, ', required')),
        make('td', { className: 'prose' }, comment, labels && make('div', { className: 'type' }, labels.join(', '))),
    );
}

/**
 * @param {Table} table
 * @param {import('./lookups.js').Lookups | undefined} lookups
 * @returns {Node[]}
 */
export function renderStructure(table, lookups) {
    const size = make('p', { className: 'trail' }, table.isView ? 'View' : 'Table');
    const headers = ['Column or link', 'Type', 'Comment'].map((heading) => make('th', { scope: 'col' }, heading));
    estimateRows(lookups, table, (total, isEstimate) =>
        size.append(` of ${isEstimate ? 'about ' : ''}${counted(total, 'row')}`),
    );
    return [
        make(
            'div',
            { className: 'sheet' },
            size,
            make('h2', {}, table.title),
            table.comment && make('p', { className: 'prose' }, table.comment),
            ...renderDiagram(table),
            make(
                'div',
                { className: 'scroller', tabIndex: 0 },
                make(
                    'table',
                    {},
                    make('thead', {}, make('tr', {}, ...headers)),
                    make('tbody', {}, ...table.members.map(renderMember)),
                ),
            ),
        ),
    ];
}
