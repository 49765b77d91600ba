// What makes a table of rows answer to clicks: headers that sort, cells that filter, and links that have names.

import { clip, keyed, make } from '../dom.js';
import { isNested, write } from '../json.js';
import { addressOf, rowQuery } from '../languages/tql_text.js';
import { linkTo } from '../place.js';
import { copy, showMenu } from '../popup.js';
import { namedLinks } from '../site.js';
import { showFilterForm } from './forms.js';
import { keyOf, valueIn } from './lookups.js';

/** @typedef {import('../json.js').Value} Value */
/** @typedef {import('../site.js').Member} Member */
/** @typedef {import('../languages/language.js').Test} Test */
/** @typedef {import('./lookups.js').Target} Target */

/**
 * @typedef {object} Session what the parts of one answer's page share
 * @property {import('./lookups.js').Lookups | undefined} lookups none without a REST location
 * @property {(text: string, view?: string) => void} ask runs a query in the current language
 */

/** A longer value is not put in a URL. */
const LONGEST_VALUE = 500;
const RANGED = ['integer', 'decimal', 'float', 'date', 'datetime', 'time', 'duration'];

export class Rows {
    /** @type {Map<string, Member>} the link that a column stands for, by the column's key */
    #links = new Map();
    /** @type {Map<Member, Map<string, {values: Value[], cells: HTMLElement[]}>>} those that lack a name yet */
    #unnamed = new Map();
    /** @type {WeakMap<Element, Target>} by cell */
    #targets = new WeakMap();
    #session;
    #table;
    #refiner;

    /**
     * @param {Session} session
     * @param {import('../site.js').Table} [table] that the rows are of, if that is known
     * @param {import('../languages/language.js').Refiner} [refiner]
     */
    constructor(session, table, refiner) {
        this.#session = session;
        this.#table = table;
        this.#refiner = refiner;
        for (const link of namedLinks(table).sort((a, b) => Number(a.columns?.length) - Number(b.columns?.length))) {
            const column = link.columns?.findLast(({ key }) => !this.#links.has(key ?? ''));
            if (column?.key) {
                this.#links.set(column.key, link);
            }
        }
    }

    /** For the rows that are nested in these. */
    inner() {
        return new Rows(this.#session);
    }

    get hasMenus() {
        return Boolean(this.#refiner);
    }

    /** @param {string} key of a column of the answer */
    memberAt(key) {
        return this.#table?.members.find((member) => !member.target && (member.key ?? member.name) === key);
    }

    /** @param {string} key */
    isLink(key) {
        return this.#links.has(key);
    }

    /**
     * Make a header sort and filter. A link sorts by the name that it shows.
     * @param {HTMLTableCellElement} header
     * @param {string} key
     */
    dressHeader(header, key) {
        const [refiner, column, link] = [this.#refiner, this.memberAt(key), this.#links.get(key)];
        header.title = column?.comment ?? '';
        if (!refiner || !column) {
            return;
        }
        const naming = link?.target?.naming;
        const names = [column.name, `${column.name}_`, link && (naming ? `${link.name}.${naming.name}` : link.name)];
        const order = refiner.order && names.includes(refiner.order.name) ? refiner.order : undefined;
        const isDescending = order?.isDescending === false;
        // Whether the target may be read is known only once its names have been asked for.
        const sorted = () =>
            link && !link.target?.isRefused
                ? refiner.sorted({ member: link, inside: naming && [naming.name], isDescending })
                : refiner.sorted({ member: column, isDescending });
        const label = header.textContent;
        const sort = make('button', { className: 'sort', onclick: () => this.#session.ask(sorted() ?? '') }, label);
        const filter = make('button', { className: 'funnel', ariaLabel: `Filter ${label}`, ariaHasPopup: 'dialog' });
        filter.onclick = () =>
            showFilterForm(
                filter,
                refiner,
                this.#session.ask,
                link && refiner.explorer && !link.target?.isRefused ? link : column,
            );
        header.ariaSort = order ? (order.isDescending ? 'descending' : 'ascending') : null;
        header.replaceChildren(sorted() ? keyed(`sort ${key}`, sort) : (label ?? ''), keyed(`filter ${key}`, filter));
    }

    /**
     * Make a row's `Id` open it, and have a link's key replaced by its target's name at the next `lookUpNames`.
     * @param {HTMLElement} cell with its plain value
     * @param {string} key
     * @param {Value} row
     */
    dressCell(cell, key, row) {
        const address = key === 'Id' && this.#session.lookups && addressOf(row);
        const link = this.#links.get(key);
        const values = link?.columns?.map((column) => valueIn(row, column)) ?? [];
        if (address) {
            cell.replaceChildren(linkTo({ text: rowQuery(address) }, clip(address.identity, 120)));
        } else if (link && values.every((value) => value !== null && !isNested(value))) {
            const waiting = this.#unnamed.get(link) ?? new Map();
            const entry = waiting.get(keyOf(values)) ?? { values, cells: [] };
            entry.cells.push(cell);
            this.#unnamed.set(link, waiting.set(keyOf(values), entry));
        }
    }

    lookUpNames() {
        const { lookups } = this.#session;
        for (const [link, waiting] of this.#unnamed) {
            lookups?.later(async () => {
                const targets = await lookups.targets(
                    link,
                    [...waiting.values()].map(({ values }) => values),
                );
                waiting.forEach(({ cells }, key) => cells.forEach((cell) => this.#name(cell, targets.get(key))));
            });
        }
        this.#unnamed = new Map();
    }

    /**
     * @param {HTMLElement} cell
     * @param {Target | undefined} target
     */
    #name(cell, target) {
        const key = cell.textContent ?? '';
        if (target) {
            this.#targets.set(cell, target);
            cell.replaceChildren(
                linkTo({ text: rowQuery(target) }, clip(target.label, 60)),
                key === target.label ? '' : make('span', { className: 'key' }, ` ${clip(key, 12)}`),
            );
        }
    }

    /**
     * Offer what can be done with a cell's value, or with one inside it.
     * @param {HTMLElement} anchor
     * @param {string} key
     * @param {Value} value
     * @param {string[]} [inside] the keys that lead to it
     */
    showMenu(anchor, key, value, inside) {
        const [column, link, target] = [this.memberAt(key), this.#links.get(key), this.#targets.get(anchor)];
        const text = isNested(value) ? [...write(value)].join('') : String(value);
        /** @type {(label: string, operator: Test['operator'], values: Test['values']) => import('../popup.js').Action[]} */
        const action = (label, operator, values) => {
            const narrowed = (/** @type {Test} */ test) => this.#refiner?.narrowed([test]);
            const query =
                (link && target && narrowed({ member: link, operator, values: [target.identity] })) ||
                (column && narrowed({ member: column, inside: inside?.length ? inside : undefined, operator, values }));
            return query ? [{ label, act: () => this.#session.ask(query) }] : [];
        };
        const actions = [];
        if (value === null) {
            actions.push(...action('Only this', 'null', []), ...action('Not this', 'present', []));
        } else if (!isNested(value) && text.length <= LONGEST_VALUE) {
            actions.push(...action('Only this', 'eq', [value]), ...action('Not this', 'ne', [value]));
            if (!link && RANGED.includes(column?.type ?? '')) {
                const [more, less] = /date|time/.test(column?.type ?? '') ? ['later', 'earlier'] : ['more', 'less'];
                actions.push(...action(`This or ${more}`, 'ge', [value]), ...action(`This or ${less}`, 'le', [value]));
            }
        }
        actions.push({ label: 'Copy', act: () => copy(text) });
        showMenu(
            anchor,
            `${clip([key, ...(inside ?? [])].join('.'), 40)}: ${clip(target?.label ?? text, 40)}`,
            actions,
        );
    }
}
