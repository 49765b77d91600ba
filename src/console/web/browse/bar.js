// The controls around a table of rows: its search box, its filters, and its facets with their counts.

import { byId, clip, keyed, make, note, refill } from '../dom.js';
import { asFault } from '../http.js';
import { dig } from '../json.js';
import { isShadowed } from '../languages/tql_refiner.js';
import { isWord } from '../languages/tql_text.js';
import { recall, remember } from '../memory.js';
import { namedLinks } from '../site.js';
import { showFilterForm, showSummaryForm } from './forms.js';

/** @typedef {import('../languages/language.js').Refiner} Refiner */
/** @typedef {import('./rows.js').Session} Session */

const MOST_FACETS = 8;
const VALUES_AT_FIRST = 6;

/** @param {Refiner} refiner */
function facetsOf({ table, explorer }) {
    const columns = table.members.filter(({ type }) => type === 'enum' || type === 'boolean');
    // Where each row has a target of its own, every count would be 1. Targets that have names come first.
    const links = namedLinks(table).filter(({ reverse }) => reverse?.isPlural);
    links.sort((a, b) => Number(!a.target?.naming) - Number(!b.target?.naming));
    return [...columns, ...links]
        .filter(
            (member) =>
                isWord(member.name) && (!member.target || !isShadowed(table, member) || member.columns?.length === 1),
        )
        .slice(0, MOST_FACETS)
        .flatMap((member) => explorer?.facet(member) ?? []);
}

export class Bar {
    #search = byId('search', HTMLInputElement);
    #toggle = byId('show-facets');
    #facets = byId('facets');
    #wantsFacets = !matchMedia('(width < 56rem)').matches && recall('facets') !== false;
    /** @type {Set<string>} the facets that show all their values */
    #unfolded = new Set();

    /**
     * @param {Refiner | undefined} refiner none hides it all
     * @param {Session} [session]
     */
    show(refiner, session) {
        byId('refine').hidden = !refiner;
        if (!refiner || !session) {
            this.#facets.hidden = true;
            return;
        }
        const { explorer, filters } = refiner;
        const [form, filter, summary] = [byId('search-form'), byId('add-filter'), byId('summarise')];
        form.hidden = !explorer?.searched;
        summary.hidden = !explorer;
        this.#search.value = explorer?.words ?? '';
        this.#search.placeholder = `Search ${refiner.table.title}`;
        const search = () => explorer?.searched && session.ask(explorer.searched(this.#search.value));
        form.onsubmit = (event) => (event.preventDefault(), search());
        this.#search.oninput = () => explorer?.words && !this.#search.value && search();
        filter.onclick = () => showFilterForm(filter, refiner, session.ask);
        summary.onclick = () => showSummaryForm(summary, refiner, session.ask);
        const chips = filters.map(({ text, without }) =>
            make(
                'button',
                { ariaLabel: `Remove the filter ${text}`, title: text, onclick: () => session.ask(without) },
                make('code', {}, clip(text, 200)),
            ),
        );
        refill(byId('filters'), ...chips);
        this.#toggle.onclick = () => {
            remember('facets', (this.#wantsFacets = !this.#wantsFacets));
            this.#showFacets(refiner, session);
        };
        this.#showFacets(refiner, session);
    }

    /**
     * The last answer's facets stay until the new ones come, so that nothing moves under the pointer.
     * @param {Refiner} refiner
     * @param {Session} session
     */
    #showFacets(refiner, session) {
        const facets = facetsOf(refiner);
        const { lookups } = session;
        this.#toggle.hidden = facets.length === 0;
        this.#toggle.ariaPressed = String(this.#wantsFacets);
        this.#facets.hidden = facets.length === 0 || !this.#wantsFacets;
        if (this.#facets.hidden) {
            return;
        }
        const layout = [refiner.table.name, ...facets.map(({ member }) => member.name)].join();
        if (this.#facets.dataset.layout !== layout) {
            this.#facets.dataset.layout = layout;
            this.#unfolded.clear();
            this.#facets.replaceChildren(
                ...facets.map(({ member: { name } }) =>
                    make(
                        'div',
                        { role: 'group', ariaLabel: name },
                        make('h2', {}, name),
                        make('div', { tabIndex: -1 }, note('Counting…')),
                    ),
                ),
            );
        }
        facets.forEach((facet, i) => {
            const holder = /** @type {HTMLElement} */ (this.#facets.children[i].lastChild);
            holder.ariaBusy = 'true';
            const fill = (/** @type {Node[]} */ ...nodes) => {
                refill(holder, ...nodes);
                holder.ariaBusy = 'false';
            };
            lookups?.later(
                async () => this.#fillFacet(fill, facet, await lookups.groups(facet.query), session),
                (error) => fill(note(asFault(error).message)),
            );
        });
    }

    /**
     * @param {(...nodes: Node[]) => void} fill
     * @param {import('../languages/tql_refiner.js').Facet} facet
     * @param {import('../json.js').Value[]} groups
     * @param {Session} session
     */
    #fillFacet(fill, facet, groups, session) {
        const { name } = facet.member;
        const isLong = groups.length > VALUES_AT_FIRST + 1 && !this.#unfolded.has(name);
        const listed = groups.filter((group, i) => !isLong || i < VALUES_AT_FIRST || facet.has(dig(group, 'value')));
        const buttons = listed.map((group) => {
            const [value, rows] = [dig(group, 'value'), Number(dig(group, 'rows'))];
            const label = String(dig(group, 'name') ?? value);
            const button = make(
                'button',
                {
                    title: label,
                    ariaPressed: String(facet.has(value)),
                    onclick: () => session.ask(facet.toggled(value)),
                },
                make('span', { className: value === null ? 'absent' : '' }, clip(label, 80)),
                ' ',
                make('span', { className: 'number' }, rows.toLocaleString('en')),
            );
            button.style.setProperty('--share', `${(rows / Number(dig(groups, 0, 'rows'))) * 100}%`);
            return keyed(`value ${value}`, button);
        });
        const unfold = () => {
            this.#unfolded.add(name);
            this.#fillFacet(fill, facet, groups, session);
        };
        fill(
            ...buttons,
            ...(isLong ? [make('button', { className: 'plain', onclick: unfold }, 'Show more')] : []),
            ...(groups.length === 0 ? [note('No rows.')] : []),
            ...(!isLong && groups.length === facet.most ? [note('These are the most common.')] : []),
        );
    }
}
