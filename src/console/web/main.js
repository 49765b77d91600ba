// The console: it joins the editor, the results and the side panel, and keeps the query in the page's URL.

import { byId, make, makeTabs, note } from './dom.js';
import { Editor } from './editor.js';
import { asFault } from './http.js';
import { comprehensionLanguage } from './languages/comprehension.js';
import { mqlLanguage } from './languages/mql.js';
import { portLanguage } from './languages/port.js';
import { tqlLanguage } from './languages/tql.js';
import { addPastQuery, recall, remember } from './memory.js';
import { Results } from './results.js';
import { Sidebar } from './sidebar.js';
import { findNamed, loadSite } from './site.js';

/** @typedef {import('./languages/language.js').Language} Language */

class Console {
    #editor = new Editor(byId('editor'));
    #results = new Results({
        // The text may have been edited while the query ran.
        onFault: (fault) => (this.#editor.text === this.#sent ? this.#editor.markFault(fault) : undefined),
        onView: () => history.replaceState(null, '', this.#link(this.#sent)),
    });
    /** @type {Map<Language, string>} */
    #drafts = new Map();
    /** @type {Language | undefined} */
    #language;
    #sent = '';
    #site;
    #languages;
    #sidebar;
    #markLanguage;

    /**
     * @param {import('./site.js').Site} site
     * @param {Language[]} languages at least one
     */
    constructor(site, languages) {
        this.#site = site;
        this.#languages = languages;
        this.#sidebar = new Sidebar(site, languages, {
            onStart: (table, member) => this.#startFrom(table, member),
            onRecall: (language, text) => this.#ask(language, text),
        });
        this.#markLanguage = makeTabs(byId('languages'), languages, (id) => this.#switchTo(this.#find(id)));
        byId('run').onclick = () => this.#run();
        offerCopy(byId('copy-link'), () => this.#link(this.#editor.text));
        offerCopy(byId('copy-curl'), () => byId('curl').textContent ?? '');
        addEventListener('keydown', (event) => this.#onKey(event), { capture: true });
        addEventListener('hashchange', () => this.#restore());
        this.#restore();
    }

    /** @param {string | null} id */
    #find(id) {
        const named = (/** @type {string | null} */ wanted) => this.#languages.find((each) => each.id === wanted);
        return named(id) ?? named('tql') ?? this.#languages[0];
    }

    /** @param {KeyboardEvent} event */
    #onKey(event) {
        if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) {
            event.preventDefault();
            this.#run();
        } else if (event.key === 'Escape' && !document.querySelector('.CodeMirror-hints, dialog[open]')) {
            this.#results.cancel();
        }
    }

    /**
     * The query is in the fragment, which is not sent, so it has no limit on length and stays out of logs.
     * @param {string} text
     */
    #link(text) {
        const { view } = this.#results;
        const state = new URLSearchParams({ language: this.#language?.id ?? '', q: text, ...(view && { view }) });
        return new URL(`#${state}`, location.href).href;
    }

    #restore() {
        const state = new URLSearchParams(location.hash.slice(1));
        const language = this.#find(state.get('language'));
        const text = state.get('q');
        this.#results.view = state.get('view') ?? '';
        if (text === null) {
            this.#switchTo(language);
        } else {
            this.#edit(language, text);
            this.#send();
        }
    }

    /**
     * Go back to a language's draft. On a first visit, show what its first example answers.
     * @param {Language} language
     */
    #switchTo(language) {
        const draft = this.#drafts.get(language);
        this.#edit(language, draft ?? language.examples()[0]?.text ?? '');
        if (draft === undefined) {
            this.#send();
        }
    }

    /**
     * @param {Language} language
     * @param {string} text
     */
    #edit(language, text) {
        if (language !== this.#language) {
            if (this.#language) {
                this.#drafts.set(this.#language, this.#editor.text);
            }
            this.#language = language;
            this.#sent = text;
            this.#markLanguage(language.id);
            this.#results.reset(language);
            this.#sidebar.showTables(language.tables);
            byId('guide').textContent = language.guide;
            byId('examples').replaceChildren(
                ...language
                    .examples()
                    .map((example) =>
                        make('button', { onclick: () => this.#ask(language, example.text) }, example.title),
                    ),
            );
        }
        this.#editor.show(language, text);
    }

    /**
     * @param {Language} language
     * @param {string} text
     */
    #ask(language, text) {
        this.#edit(language, text);
        showSidebar(false);
        this.#run();
    }

    /**
     * Ask about a port or a table, in the current language if that can.
     * @param {import('./site.js').Table} table
     * @param {import('./site.js').Member} [member]
     */
    #startFrom(table, member) {
        const isPort = this.#site.ports.some((port) => port === table);
        const others = this.#languages.filter(({ tables }) => findNamed(tables, table.name) === table);
        for (const language of isPort ? [this.#find('port')] : [this.#language, ...others]) {
            const text = language?.start(table, member);
            if (language && text) {
                this.#ask(language, text);
                return;
            }
        }
    }

    /** Run the query as the user's own: it enters the history, and Back returns to the one before. */
    #run() {
        const { text } = this.#editor;
        if (this.#language && text.trim()) {
            if (this.#link(text) !== location.href) {
                history.pushState(null, '', this.#link(text));
            }
            addPastQuery(this.#language.id, text);
            this.#sidebar.refreshHistory();
            this.#send();
        }
    }

    #send() {
        this.#sent = this.#editor.text;
        this.#editor.closeChoices();
        this.#editor.clearMark();
        if (this.#language && this.#sent.trim()) {
            this.#results.run(this.#language, this.#sent);
        }
    }
}

/**
 * @param {HTMLElement} button
 * @param {() => string} text
 */
function offerCopy(button, text) {
    const label = button.textContent;
    button.onclick = async () => {
        try {
            await navigator.clipboard.writeText(text());
            button.textContent = 'Copied';
            setTimeout(() => (button.textContent = label), 1500);
        } catch {
            // There is no clipboard without HTTPS.
            prompt('Copy this:', text());
        }
    };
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
    byId('help-close').onclick = () => byId('help', HTMLDialogElement).close();
    const site = await loadSite();
    const languages = [portLanguage, mqlLanguage, tqlLanguage, comprehensionLanguage].flatMap(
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
