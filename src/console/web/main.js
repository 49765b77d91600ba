// The console: it joins the editor, the results and the side panel, and keeps its place in the browser's history.

import { showCard } from './cards.js';
import { byId, make, makeTabs, note } from './dom.js';
import { Editor } from './editor.js';
import { asFault } from './http.js';
import { comprehensionLanguage } from './languages/comprehension.js';
import { mqlLanguage } from './languages/mql.js';
import { portLanguage } from './languages/port.js';
import { tqlLanguage } from './languages/tql.js';
import { addPastQuery, recall, remember } from './memory.js';
import { placeOf, urlOf } from './place.js';
import { offerCopy } from './popup.js';
import { Results } from './results.js';
import { Sidebar } from './sidebar.js';
import { findNamed, loadSite } from './site.js';

/** @typedef {import('./languages/language.js').Language} Language */
/** @typedef {import('./place.js').Place} Place */

/** A browser refuses to rewrite its history at every key. */
const DRAFT_DELAY = 400;

class Console {
    #editor = new Editor(byId('editor'), () => {
        clearTimeout(this.#draftTimer);
        this.#draftTimer = setTimeout(() => this.#keepDraft(), DRAFT_DELAY);
    });
    #draftTimer = 0;
    /** @type {Place} its text is what last ran; the editor's, where that differs, is a draft */
    #place = { language: '' };
    /** @type {Map<string, {place: Place, draft?: string}>} how each language was left */
    #visits = new Map();
    /** @type {Language | undefined} the one whose examples and tables are shown */
    #loaded;
    #site;
    #languages;
    #results;
    #sidebar;
    #markLanguage;

    /**
     * @param {import('./site.js').Site} site
     * @param {Language[]} languages at least one
     */
    constructor(site, languages) {
        this.#site = site;
        this.#languages = languages;
        this.#results = new Results(site, {
            // The text may have been edited while the query ran.
            onFault: (fault) => (this.#draft === undefined ? this.#editor.markFault(fault) : undefined),
            onMove: (change) => history.replaceState(history.state, '', urlOf(Object.assign(this.#place, change))),
            onRewrite: (text, view = this.#place.view) => this.#ask({ language: this.#place.language, text, view }),
        });
        this.#sidebar = new Sidebar(site, languages, {
            onStart: (table, member) => this.#startFrom(table, member),
            onAsk: (language, text) => this.#ask({ language, text }),
        });
        this.#markLanguage = makeTabs(byId('languages'), languages, (id) => this.#switchTo(id));
        byId('run').onclick = () => this.#run();
        byId('syntax').onclick = () => showCard(this.#find(this.#place.language));
        offerCopy(byId('copy-link'), () =>
            urlOf(this.#draft === undefined ? this.#place : { ...this.#place, text: this.#draft, page: {} }),
        );
        addEventListener('keydown', (event) => this.#onKey(event), { capture: true });
        addEventListener('click', (event) => this.#onClick(event));
        addEventListener('popstate', () => this.#restore());
        addEventListener('beforeunload', () => this.#keepDraft());
        this.#restore().then(() => this.#sidebar.loadTheRest());
    }

    get #draft() {
        return this.#editor.text === (this.#place.text ?? '') ? undefined : this.#editor.text;
    }

    /** @param {string} id */
    #find(id) {
        return this.#languages.find((each) => each.id === id) ?? this.#languages[0];
    }

    /** @param {KeyboardEvent} event */
    #onKey(event) {
        if (event.key === 'Enter' && (event.ctrlKey || event.metaKey) && !(event.target instanceof HTMLAnchorElement)) {
            event.preventDefault();
            this.#run();
        } else if (
            event.key === 'Escape' &&
            !document.querySelector('.CodeMirror-hints, dialog[open], :popover-open')
        ) {
            this.#results.cancel();
        }
    }

    /**
     * A link to a query enters the history like any other. With a modifier it is the browser's to open.
     * @param {MouseEvent} event
     */
    #onClick(event) {
        const link = event.target instanceof Element && event.target.closest('a');
        if (link && link.hash.startsWith('#language=') && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
            event.preventDefault();
            this.#ask(placeOf(link.href));
        }
    }

    /** @param {string} [ran] a text that is a draft no longer, as it has become a place of its own */
    #keepDraft(ran) {
        clearTimeout(this.#draftTimer);
        history.replaceState({ draft: this.#draft === ran ? undefined : this.#draft }, '');
    }

    #restore() {
        return this.#show(placeOf(location.href), history.state?.draft);
    }

    /**
     * Go to a place, from which Back returns to this one and its draft.
     * @param {Place} place
     * @param {string} [draft]
     */
    #go(place, draft) {
        this.#keepDraft(place.text);
        if (urlOf(place) !== urlOf(this.#place) || this.#draft !== undefined) {
            history.pushState({ draft }, '', urlOf(place));
        }
        this.#show(place, draft);
    }

    /**
     * Run a query as the user's own, so that it is listed in the history.
     * @param {Place} place
     */
    #ask(place) {
        addPastQuery(place.language, place.text ?? '');
        this.#sidebar.refreshHistory();
        showSidebar(false);
        this.#go({ ...place, page: { size: this.#place.page?.size } });
    }

    #run() {
        const { text } = this.#editor;
        const { language, view } = this.#place;
        if (text.trim()) {
            this.#ask({ language, text, view });
        }
    }

    /** @param {string} language */
    #switchTo(language) {
        const { place, draft } = this.#visits.get(language) ?? { place: { language, view: this.#place.view } };
        this.#go(place, draft);
    }

    /**
     * A place with no text gets its language's first example.
     * @param {Place} wanted
     * @param {string} [draft]
     */
    async #show(wanted, draft) {
        const language = this.#find(wanted.language);
        const place = { ...wanted, language: language.id };
        clearTimeout(this.#draftTimer);
        this.#visits.set(this.#place.language, { place: this.#place, draft: this.#draft });
        this.#place = place;
        this.#markLanguage(language.id);
        this.#editor.show(language, draft ?? place.text ?? '');
        if (language !== this.#loaded) {
            this.#loaded = undefined;
            this.#results.reset(language, true);
            await language.load?.();
            if (place !== this.#place) {
                return;
            }
            this.#introduce(language);
        }
        if (place.text === undefined) {
            const typed = this.#draft;
            place.text = language.examples()[0]?.text ?? '';
            this.#editor.show(language, typed ?? place.text);
        }
        this.#results.view = place.view ?? '';
        await (place.text.trim()
            ? this.#results.run(language, place.text, place.page ?? {})
            : this.#results.reset(language, false));
    }

    /** @param {Language} language */
    #introduce(language) {
        const buttons = language
            .examples()
            .map(({ title, text }) =>
                make('button', { onclick: () => this.#ask({ language: language.id, text }) }, title),
            );
        this.#loaded = language;
        this.#sidebar.showTables(language.tables);
        byId('guide').textContent = language.guide;
        byId('examples').replaceChildren(...buttons);
    }

    /**
     * Ask about a port or a table, in the current language if that can.
     * @param {import('./site.js').Table} table
     * @param {import('./site.js').Member} [member]
     */
    #startFrom(table, member) {
        const isPort = this.#site.ports.some((port) => port === table);
        const others = this.#languages.filter(({ tables }) => findNamed(tables, table.name) === table);
        for (const language of isPort ? [this.#find('port')] : [this.#find(this.#place.language), ...others]) {
            const text = language.start(table, member);
            if (text) {
                this.#ask({ language: language.id, text });
                return;
            }
        }
    }
}

/**
 * On a narrow screen the side panel is shown only on request.
 * @param {boolean} isShown
 */
function showSidebar(isShown) {
    byId('browse').ariaExpanded = String(isShown);
}

function offerThemes() {
    const { style } = document.documentElement;
    const chosen = recall('theme');
    style.colorScheme = chosen === 'light' || chosen === 'dark' ? chosen : '';
    byId('theme').onclick = () => {
        const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
        const wanted = (style.colorScheme || system) === 'dark' ? 'light' : 'dark';
        style.colorScheme = wanted === system ? '' : wanted;
        remember('theme', style.colorScheme);
    };
}

/** @param {import('./site.js').Site} site */
function offerLinks({ rest, portServices, isLocked }) {
    const described = [
        { service: rest, label: 'REST' },
        { service: portServices[0], label: 'ports' },
    ];
    byId('descriptions').replaceChildren(
        ...described.flatMap(({ service, label }) =>
            !service
                ? []
                : [make('a', { href: `${service.path}/openapi.json`, target: '_blank' }, `OpenAPI: ${label}`)],
        ),
    );
    byId('login').hidden = !isLocked;
    byId('login').onclick = async () => (await fetch('services.json?login')).ok && location.reload();
}

async function start() {
    offerThemes();
    byId('browse').onclick = () => showSidebar(byId('browse').ariaExpanded !== 'true');
    const site = await loadSite();
    const languages = [tqlLanguage, portLanguage, mqlLanguage, comprehensionLanguage].flatMap(
        (each) => each(site) ?? [],
    );
    offerLinks(site);
    if (languages.length === 0) {
        byId('output').replaceChildren(
            note(
                site.isLocked
                    ? 'Sign in to query this server.'
                    : 'This host has no <Location> with a query handler that you may use.',
            ),
        );
    } else {
        document.body.classList.add('ready');
        new Console(site, languages);
    }
}

start().catch((error) => byId('output').replaceChildren(make('p', { className: 'error' }, asFault(error).message)));
