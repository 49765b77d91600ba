// The side panel: the schema browser, the history, and the gallery of extensions.

import { Lookups, track } from './browse/lookups.js';
import { estimateRows } from './browse/structure.js';
import { byId, clip, fold, make, makeTabs, note } from './dom.js';
import { showHelp } from './help.js';
import { typeOf } from './languages/language.js';
import { pastQueries, remember } from './memory.js';
import { linkTo } from './place.js';
import { findNamed, loosely } from './site.js';

/** @typedef {import('./languages/language.js').Language} Language */
/** @typedef {import('./site.js').Table} Table */
/** @typedef {import('./site.js').Member} Member */

const LISTED_AT_A_TIME = 100;
const ROUGHLY = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 2 });

/**
 * @param {Member} member
 * @returns {Node[]}
 */
function memberLabel(member) {
    return [make('span', {}, member.name), make('span', { className: 'type' }, typeOf(member))];
}

/**
 * A port's arms, which are there to be read.
 * @param {Table} table
 * @returns {HTMLElement}
 */
function renderArms(table) {
    return make(
        'ul',
        {},
        ...table.members.map((arm) =>
            make(
                'li',
                {},
                make('div', { className: 'member' }, ...memberLabel(arm)),
                arm.target && renderArms(arm.target),
            ),
        ),
    );
}

export class Sidebar {
    #contents = byId('side-contents');
    #filter = byId('filter', HTMLInputElement);
    #panel = 'schema';
    /** @type {Table[]} */
    #tables = [];
    /** The titles of the entries that are open, which stay so when the language changes. */
    #opened = new Set();
    /** @type {Map<Table, HTMLElement>} where each collection's size goes, once it has been scrolled to */
    #sizes = new Map();
    #ports = make('div');
    /** @type {WeakMap<Element, () => void>} */
    #onSight = new WeakMap();
    #watcher = new IntersectionObserver((entries) => {
        for (const { target } of entries.filter(({ isIntersecting }) => isIntersecting)) {
            this.#watcher.unobserve(target);
            this.#onSight.get(target)?.();
        }
    });
    #lookups;
    #site;
    #languages;
    #listener;

    /**
     * @param {import('./site.js').Site} site
     * @param {Language[]} languages
     * @param {object} listener
     * @param {(table: Table, member?: Member) => void} listener.onStart
     * @param {(language: string, text: string) => void} listener.onAsk
     */
    constructor(site, languages, listener) {
        this.#site = site;
        this.#languages = languages;
        this.#lookups = new Lookups(site, new AbortController().signal);
        this.#listener = listener;
        const panels = [
            { id: 'schema', label: 'Schema' },
            { id: 'history', label: 'History' },
        ];
        if (site.mql) {
            panels.push({ id: 'extensions', label: 'Extensions' });
        }
        makeTabs(byId('panels'), panels, (panel) => {
            this.#panel = panel;
            this.#filter.value = '';
            this.#draw();
            if (panel === 'extensions') {
                track(site.loadExtensions().then(() => this.#panel === panel && this.#draw()));
            }
        })(this.#panel);
        this.#filter.oninput = () => this.#draw();
    }

    /** @param {Table[]} tables */
    showTables(tables) {
        if (tables !== this.#tables || !this.#contents.firstChild) {
            this.#tables = tables;
            this.#draw();
        }
    }

    /** List the ports, which the first answer does not wait for. */
    loadTheRest() {
        track(this.#site.loadPorts().then(() => this.#drawPorts()));
    }

    refreshHistory() {
        if (this.#panel === 'history' && !this.#contents.contains(document.activeElement)) {
            this.#draw();
        }
    }

    /** @param {string} name */
    #matches(name) {
        return loosely(name).includes(loosely(this.#filter.value.trim()));
    }

    #draw() {
        this.#watcher.disconnect();
        const nodes =
            this.#panel === 'history'
                ? this.#renderHistory()
                : this.#panel === 'extensions'
                  ? this.#renderGallery()
                  : this.#renderSchema();
        this.#contents.replaceChildren(...(nodes.length > 0 ? nodes : [note('Nothing matches.')]));
    }

    #renderSchema() {
        const tables = this.#renderGroup('Tables', this.#tables, (table) => this.#renderMembers(table));
        const empty =
            this.#tables.length > 0
                ? 'No table matches.'
                : 'No table is exposed to you. XQueryExpose names the tables that queries may see.';
        this.#drawPorts();
        return [...(tables.length > 0 ? tables : [note(empty)]), this.#ports];
    }

    #drawPorts() {
        const { ports, brokenPorts, problems } = this.#site;
        const broken = brokenPorts
            .filter(({ title }) => this.#matches(title))
            .map(({ name, title, error }) =>
                make(
                    'li',
                    { className: 'broken' },
                    make(
                        'button',
                        { className: 'name', title: name, onclick: () => this.#listener.onAsk('port', name) },
                        title,
                    ),
                    make('p', {}, clip(error.replace(/:\n\s+/g, ': '), 300)),
                ),
            );
        this.#ports.replaceChildren(
            ...this.#renderGroup('Ports', ports, renderArms),
            ...(broken.length > 0 ? [make('h2', {}, 'Ports with errors'), make('ul', {}, ...broken)] : []),
            ...problems.map((problem) => make('p', { className: 'error', role: 'alert' }, problem)),
        );
    }

    /** @param {Table} table */
    #renderMembers(table) {
        const { collection } = table;
        const items = table.members.map((member) => {
            const comment = collection && findNamed(collection.members, member.name)?.comment;
            const start = () => this.#listener.onStart(table, member);
            return make(
                'li',
                {},
                make('button', { className: 'member', onclick: start }, ...memberLabel(member)),
                comment && make('p', { className: 'comment' }, clip(comment, 200)),
            );
        });
        const diagram =
            collection &&
            linkTo({ text: collection.name, view: 'structure', className: 'member' }, 'Diagram and details');
        return make(
            'ul',
            {},
            collection?.comment && make('li', {}, make('p', { className: 'comment' }, clip(collection.comment, 400))),
            ...items,
            diagram && make('li', {}, diagram),
        );
    }

    /**
     * A collection's number of rows, which is asked for when it first comes into view.
     * @param {Table} collection
     */
    #renderSize(collection) {
        const size =
            this.#sizes.get(collection) ?? make('span', { className: 'type size' }, collection.isView && 'view');
        if (!this.#sizes.has(collection)) {
            this.#watcher.observe(size);
            this.#onSight.set(size, () => {
                this.#sizes.set(collection, size);
                estimateRows(this.#lookups, collection, (total, isEstimate) => {
                    size.textContent = isEstimate ? `~${ROUGHLY.format(total)}` : total.toLocaleString('en');
                    size.append(make('span', { className: 'unseen' }, ' rows'));
                });
            });
        }
        return size;
    }

    /**
     * @param {string} heading
     * @param {Table[]} tables
     * @param {(table: Table) => HTMLElement} renderInside
     */
    #renderGroup(heading, tables, renderInside) {
        const matching = tables.filter(
            ({ title, members, collection }) =>
                this.#matches(title) ||
                this.#matches(collection?.comment ?? '') ||
                members.some(({ name }) => this.#matches(name)),
        );
        // Those that match by their own name come first.
        matching.sort((a, b) => Number(this.#matches(b.title)) - Number(this.#matches(a.title)));
        const list = make('ul');
        const more = make('button', { className: 'more' });
        const addEntries = () => {
            const from = list.children.length;
            const next = matching.slice(from, from + LISTED_AT_A_TIME);
            list.append(...next.map((table) => this.#renderEntry(heading, table, renderInside)));
            more.textContent = `Show more (${(matching.length - list.children.length).toLocaleString('en')} left)`;
            more.hidden = list.children.length === matching.length;
        };
        more.onclick = addEntries;
        addEntries();
        return matching.length === 0 ? [] : [make('h2', {}, heading), list, more];
    }

    /**
     * @param {string} heading
     * @param {Table} table
     * @param {(table: Table) => HTMLElement} renderInside
     */
    #renderEntry(heading, table, renderInside) {
        const key = `${heading} ${loosely(table.title)}`;
        const details = fold([make('span', { className: 'unseen' }, `Columns of ${table.title}`)], () =>
            renderInside(table),
        );
        details.open = this.#opened.has(key);
        details.ontoggle = () => (details.open ? this.#opened.add(key) : this.#opened.delete(key));
        const start = () => {
            // The list may be drawn anew before the toggle is reported.
            this.#opened.add(key);
            details.open = true;
            this.#listener.onStart(table);
        };
        return make(
            'li',
            { className: 'entry' },
            make(
                'button',
                { className: 'name', title: table.collection?.comment ?? table.name, onclick: start },
                table.title,
            ),
            table.collection && this.#renderSize(table.collection),
            details,
        );
    }

    #renderHistory() {
        const entries = pastQueries();
        const items = entries
            .filter(({ text }) => this.#matches(text))
            .flatMap(({ language: id, text, time }) => {
                const language = this.#languages.find((each) => each.id === id);
                const when = new Date(time).toLocaleString([], { dateStyle: 'short', timeStyle: 'short' });
                return !language
                    ? []
                    : [
                          make(
                              'li',
                              {},
                              make(
                                  'button',
                                  { className: 'past', onclick: () => this.#listener.onAsk(id, text) },
                                  make('span', { className: 'type' }, `${language.label} · ${when}`),
                                  make('code', {}, clip(text.replace(/\s+/g, ' '), 140)),
                              ),
                          ),
                      ];
            });
        const clear = () => {
            remember('history', []);
            this.#draw();
        };
        return entries.length === 0
            ? [note('The queries that you run are kept here, in this browser.')]
            : [make('ul', {}, ...items), make('button', { className: 'more', onclick: clear }, 'Clear history')];
    }

    #renderGallery() {
        const { extensions, mql } = this.#site;
        // A built-in property is declared under two names.
        const items = extensions
            .filter((name) => !name.startsWith('/type/object/') || !extensions.includes(name.replace(/.*\//, '@')))
            .filter((name) => this.#matches(name))
            .map((name) =>
                make(
                    'li',
                    {},
                    make('button', { className: 'member', onclick: () => showHelp(mql?.path ?? '', name) }, name),
                ),
            );
        return [note('Properties that Extended MQL adds to a query.'), make('ul', {}, ...items)];
    }
}
