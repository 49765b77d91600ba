// The side panel: the schema browser, the history, and the gallery of extensions.

import { byId, clip, fold, make, makeTabs, note } from './dom.js';
import { showHelp } from './help.js';
import { typeOf } from './languages/language.js';
import { pastQueries, remember } from './memory.js';
import { loosely } from './site.js';

/** @typedef {import('./languages/language.js').Language} Language */
/** @typedef {import('./site.js').Table} Table */
/** @typedef {import('./site.js').Member} Member */

const MOST_LISTED = 500;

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
    #site;
    #languages;
    #listener;

    /**
     * @param {import('./site.js').Site} site
     * @param {Language[]} languages
     * @param {object} listener
     * @param {(table: Table, member?: Member) => void} listener.onStart
     * @param {(language: Language, text: string) => void} listener.onRecall
     */
    constructor(site, languages, listener) {
        this.#site = site;
        this.#languages = languages;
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
        const nodes =
            this.#panel === 'history'
                ? this.#renderHistory()
                : this.#panel === 'extensions'
                  ? this.#renderGallery()
                  : this.#renderSchema();
        this.#contents.replaceChildren(...(nodes.length > 0 ? nodes : [note('Nothing matches.')]));
    }

    #renderSchema() {
        const { ports, problems } = this.#site;
        const renderMembers = (/** @type {Table} */ table) =>
            make(
                'ul',
                {},
                ...table.members.map((member) =>
                    make(
                        'li',
                        {},
                        make(
                            'button',
                            { className: 'member', onclick: () => this.#listener.onStart(table, member) },
                            ...memberLabel(member),
                        ),
                    ),
                ),
            );
        const isEmpty = this.#tables.length + ports.length + problems.length === 0;
        return [
            ...problems.map((problem) => make('p', { className: 'error', role: 'alert' }, problem)),
            ...(isEmpty
                ? [note('No table is exposed to you. XQueryExpose names the tables that queries may see.')]
                : []),
            ...this.#renderGroup('Tables', this.#tables, renderMembers),
            ...this.#renderGroup('Ports', ports, renderArms),
        ];
    }

    /**
     * @param {string} heading
     * @param {Table[]} tables
     * @param {(table: Table) => HTMLElement} renderInside
     */
    #renderGroup(heading, tables, renderInside) {
        const matching = tables.filter(
            ({ title, members }) => this.#matches(title) || members.some(({ name }) => this.#matches(name)),
        );
        const items = matching.slice(0, MOST_LISTED).map((table) => {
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
                make('button', { className: 'name', title: table.name, onclick: start }, table.title),
                details,
            );
        });
        return items.length === 0
            ? []
            : [
                  make('h2', {}, heading),
                  make('ul', {}, ...items),
                  ...(matching.length > items.length ? [note('There are more: filter to find them.')] : []),
              ];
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
                                  { className: 'past', onclick: () => this.#listener.onRecall(language, text) },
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
