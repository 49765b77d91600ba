// Running a query, and the panel that shows its answer: views, paging, downloading and cancelling.

import { renderChart } from './chart.js';
import { downloadCsv } from './csv.js';
import { byId, counted, make, makeTabs, note } from './dom.js';
import { asCurl, asFault, send } from './http.js';
import { dig } from './json.js';
import { renderExplanation, showJson } from './source.js';
import { renderTables } from './table.js';

/** @typedef {import('./languages/language.js').Page} Page */

/**
 * @typedef {object} Shown
 * @property {import('./languages/language.js').Query} query
 * @property {Page[]} pages from the first to this one
 * @property {import('./http.js').Reply} reply
 * @property {import('./languages/language.js').Answer} answer
 */

/** More than this is not read. It is already far more than anyone scrolls through. */
const MOST_BYTES = 8 * 1024 * 1024;
const MOST_UNFOLDED = 100;
const VIEWS = [
    { id: 'table', label: 'Table' },
    { id: 'json', label: 'JSON' },
    { id: 'chart', label: 'Chart' },
    { id: 'sql', label: 'SQL' },
];

/** @param {number} milliseconds */
function duration(milliseconds) {
    return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
}

/** @param {number} bytes */
function size(bytes) {
    return bytes < 1000
        ? `${bytes} B`
        : bytes < 1e6
          ? `${(bytes / 1000).toFixed(1)} kB`
          : `${(bytes / 1e6).toFixed(1)} MB`;
}

/** @param {Shown} shown */
function summary({ pages, reply, answer: { count, total, hasMore } }) {
    const { offset } = pages[pages.length - 1];
    const [first, last] = [offset + 1, offset + (count ?? 0)].map((number) => number.toLocaleString('en'));
    const rows =
        count && (offset > 0 || hasMore)
            ? `Rows ${first}–${last}${total === undefined ? '' : ` of ${total.toLocaleString('en')}`}`
            : count !== undefined && counted(count, 'row');
    return [rows, duration(reply.milliseconds), size(reply.bytes)].filter(Boolean).join(' · ');
}

export class Results {
    #output = byId('output');
    #status = byId('status');
    #cancel = byId('cancel', HTMLButtonElement);
    #previous = byId('previous', HTMLButtonElement);
    #next = byId('next', HTMLButtonElement);
    #pageSize = byId('page-size', HTMLSelectElement);
    #download = byId('download', HTMLButtonElement);
    #unfold = byId('unfold', HTMLButtonElement);
    #markView = makeTabs(byId('views'), VIEWS, (view) => this.#choose(view));
    /** @type {Shown | undefined} */
    #shown;
    /** @type {AbortController | undefined} */
    #work;
    #listener;

    /** The view that the user chose. Until there is one, each answer gets the view that suits it. */
    view = '';

    /**
     * @param {object} listener
     * @param {(fault: import('./http.js').Fault) => string | undefined} listener.onFault says where it is
     * @param {() => void} listener.onView
     */
    constructor(listener) {
        this.#listener = listener;
        this.#cancel.onclick = () => this.cancel();
        this.#previous.onclick = () => this.#turn(({ pages }) => pages.slice(0, -1));
        this.#next.onclick = () =>
            this.#turn(({ pages, answer }) => {
                const page = pages[pages.length - 1];
                return [...pages, { ...page, offset: page.offset + (answer.count ?? 0), cursor: answer.cursor ?? '' }];
            });
        this.#pageSize.onchange = () => this.#turn(() => this.#firstPage());
        this.#download.onclick = () => this.#saveCsv();
        this.#unfold.onclick = () => this.#toggleFolds();
        this.#output.addEventListener('toggle', () => this.#labelUnfold(), { capture: true });
    }

    /**
     * Show no answer.
     * @param {import('./languages/language.js').Language} language
     */
    reset(language) {
        this.#work?.abort();
        this.#work = undefined;
        this.#setBusy(false);
        this.#pageSize.hidden = !language.takesPageSize;
        this.#status.textContent = '';
        byId('curl').textContent = '';
        this.#show(undefined, note('Run the query to see its answer.'));
    }

    /**
     * @param {import('./languages/language.js').Language} language
     * @param {string} text
     * @returns {Promise<boolean>} whether it was answered
     */
    run(language, text) {
        return this.#load(() => language.prepare(text), this.#firstPage());
    }

    cancel() {
        this.#work?.abort();
    }

    #firstPage() {
        return [{ size: Number(this.#pageSize.value), offset: 0, cursor: '' }];
    }

    /** @param {boolean} isBusy */
    #setBusy(isBusy) {
        this.#cancel.disabled = !isBusy;
        this.#output.ariaBusy = String(isBusy);
    }

    /**
     * Do one thing at a time, with a way to cancel it, and show how it failed.
     * @param {string} doing
     * @param {(signal: AbortSignal) => Promise<void>} task
     */
    async #attempt(doing, task) {
        this.#work?.abort();
        const work = (this.#work = new AbortController());
        this.#setBusy(true);
        this.#status.textContent = doing;
        try {
            await task(work.signal);
            this.#status.textContent = this.#shown ? summary(this.#shown) : '';
            return true;
        } catch (error) {
            if (work === this.#work) {
                this.#status.textContent = work.signal.aborted ? 'Cancelled' : 'Failed';
                this.#show(
                    undefined,
                    work.signal.aborted ? note('The request was cancelled.') : this.#renderFault(error),
                );
            }
            return false;
        } finally {
            if (work === this.#work) {
                this.#setBusy(false);
            }
        }
    }

    /** @param {unknown} error */
    #renderFault(error) {
        const fault = asFault(error);
        const place = this.#listener.onFault(fault);
        return make(
            'div',
            { className: 'error', role: 'alert' },
            make('strong', {}, place ? `Error at ${place}` : 'Error'),
            make('pre', {}, fault.message),
        );
    }

    /**
     * @param {() => import('./languages/language.js').Query} prepare
     * @param {Page[]} pages
     */
    async #load(prepare, pages) {
        const page = pages[pages.length - 1];
        const isAnswered = await this.#attempt('Running…', async (signal) => {
            byId('curl').textContent = '';
            const query = prepare();
            byId('curl').textContent = asCurl(query.call(page));
            const reply = await send(query.call(page), signal, MOST_BYTES);
            signal.throwIfAborted();
            this.#shown = { query, pages, reply, answer: query.read(reply, page) };
        });
        if (isAnswered) {
            this.#draw();
        }
        return isAnswered;
    }

    /** @param {(shown: Shown) => Page[]} to */
    #turn(to) {
        const shown = this.#shown;
        if (shown) {
            this.#load(() => shown.query, to(shown));
        }
    }

    /** @param {string} view */
    #choose(view) {
        this.view = view;
        this.#listener.onView();
        this.#draw();
    }

    /**
     * @param {Shown | undefined} shown
     * @param {Node[]} nodes
     */
    #show(shown, ...nodes) {
        this.#shown = shown;
        this.#previous.disabled = !shown || shown.pages.length === 1;
        this.#next.disabled = !shown?.answer.hasMore || shown.reply.isCut;
        this.#download.disabled = !shown;
        byId('cut').hidden = !shown?.reply.isCut;
        this.#markView(this.#currentView());
        this.#output.replaceChildren(...nodes);
        this.#output.scrollTo(0, 0);
        this.#labelUnfold();
    }

    #currentView() {
        return VIEWS.some(({ id }) => id === this.view) ? this.view : this.#shown?.answer.isGrouped ? 'chart' : 'table';
    }

    #draw() {
        const shown = this.#shown;
        const view = this.#currentView();
        if (!shown) {
            return;
        }
        this.#show(
            shown,
            ...(view === 'table' ? renderTables(shown.answer) : view === 'chart' ? renderChart(shown.answer) : []),
        );
        if (view === 'json') {
            showJson(this.#output, shown.reply);
        } else if (view === 'sql') {
            this.#explain(shown, 'plan');
        }
    }

    /**
     * @param {Shown} shown
     * @param {'plan' | 'analyze'} how
     */
    #explain(shown, how) {
        const { query, pages } = shown;
        const page = pages[pages.length - 1];
        if (!query.service.explain) {
            this.#show(shown, note('The SQL and its plan are shown where the server has XQueryExplain On.'));
            return;
        }
        this.#attempt('Explaining…', async (signal) => {
            const call = query.call(page);
            const reply = await send(
                { ...call, parameters: [...call.parameters, ['$explain', how]] },
                signal,
                MOST_BYTES,
            );
            if (!dig(reply.value, 'statements')) {
                query.read(reply, page);
            }
            const measure = make(
                'button',
                { className: 'more', onclick: () => this.#explain(shown, 'analyze') },
                'Run it, and show the measured plan',
            );
            if (this.#currentView() === 'sql') {
                this.#show(shown, ...renderExplanation(reply.value), measure);
            }
        });
    }

    #saveCsv() {
        const query = this.#shown?.query;
        if (query) {
            this.#attempt('Downloading…', (signal) =>
                downloadCsv(query, signal, (rows) => {
                    this.#status.textContent = `Downloading… ${counted(rows, 'row')}`;
                }),
            );
        }
    }

    #labelUnfold() {
        this.#unfold.hidden = !this.#output.querySelector('details');
        this.#unfold.textContent = this.#output.querySelector('details[open]') ? 'Fold' : 'Unfold';
    }

    #toggleFolds() {
        const open = this.#output.querySelectorAll('details[open]');
        const folds =
            open.length > 0 ? [...open] : [...this.#output.querySelectorAll('details')].slice(0, MOST_UNFOLDED);
        folds.forEach((details) => details.toggleAttribute('open'));
    }
}
