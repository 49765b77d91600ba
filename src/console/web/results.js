// Running a query, and the panel that shows its answer: views, paging, exporting and cancelling.

import { Bar } from './browse/bar.js';
import { Lookups } from './browse/lookups.js';
import { renderRecord } from './browse/record.js';
import { Rows } from './browse/rows.js';
import { renderStructure } from './browse/structure.js';
import { renderChart } from './chart.js';
import { byId, counted, make, makeTabs, note, refill } from './dom.js';
import { download, showFeed } from './export.js';
import { asFault, send } from './http.js';
import { dig } from './json.js';
import { closePopup, showMenu } from './popup.js';
import { showSnippets } from './snippets.js';
import { renderExplanation, showJson } from './source.js';
import { renderTables } from './table.js';

/** @typedef {import('./languages/language.js').Page} Page */

/**
 * @typedef {object} Shown
 * @property {string} text
 * @property {import('./languages/language.js').Query} query
 * @property {Page[]} pages those that led here, and then this one
 * @property {import('./http.js').Reply} reply
 * @property {import('./languages/language.js').Answer} answer
 */

/** More than this is not read. It is already far more than anyone scrolls through. */
const MOST_BYTES = 8 * 1024 * 1024;
const MOST_UNFOLDED = 100;
const VIEWS = [
    { id: 'table', label: 'Table' },
    { id: 'chart', label: 'Chart' },
    { id: 'structure', label: 'Structure' },
    { id: 'json', label: 'JSON' },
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
function summary({ pages, reply, answer: { count, total, isEstimate, hasMore } }) {
    const { offset } = pages[pages.length - 1];
    const [first, last] = [offset + 1, offset + (count ?? 0)].map((number) => number.toLocaleString('en'));
    const rows =
        count && (offset > 0 || hasMore)
            ? `Rows ${first}–${last}${total === undefined ? '' : ` of ${isEstimate ? 'about ' : ''}${total.toLocaleString('en')}`}`
            : count !== undefined && counted(count, 'row');
    return [rows, duration(reply.milliseconds), size(reply.bytes)].filter(Boolean).join(' · ');
}

export class Results {
    #output = byId('output');
    #status = byId('status');
    #notice = byId('notice');
    #cancel = byId('cancel', HTMLButtonElement);
    #code = byId('code', HTMLButtonElement);
    #previous = byId('previous', HTMLButtonElement);
    #next = byId('next', HTMLButtonElement);
    #pageSize = byId('page-size', HTMLSelectElement);
    #export = byId('export', HTMLButtonElement);
    #unfold = byId('unfold', HTMLButtonElement);
    #markView = makeTabs(byId('views'), VIEWS, (view) => this.#choose(view));
    #bar = new Bar();
    /** @type {Shown | undefined} */
    #shown;
    /** @type {AbortController | undefined} */
    #work;
    /** Ends the lookups for what is on the screen. */
    #screen = new AbortController();
    #takesPageSize = false;
    #site;
    #listener;

    /** The view that the user chose. Until there is one, each answer gets the view that suits it. */
    view = '';

    /**
     * @param {import('./site.js').Site} site
     * @param {object} listener
     * @param {(fault: import('./http.js').Fault) => string | undefined} listener.onFault says where it is
     * @param {(change: {view?: string, page?: Partial<Page>}) => void} listener.onMove within the same query
     * @param {(text: string, view?: string) => void} listener.onRewrite a click has made another query
     */
    constructor(site, listener) {
        this.#site = site;
        this.#listener = listener;
        this.#cancel.onclick = () => this.cancel();
        this.#previous.onclick = () =>
            this.#turn(({ pages, query }) => {
                // A link may lead straight to a page. A cursor then has no way back but to the start.
                const [page] = pages;
                const offset = Math.max(page.offset - (query.rowsIn?.(page) || page.offset), 0);
                return pages.length > 1 ? pages.slice(0, -1) : [{ ...page, offset, cursor: '' }];
            });
        this.#next.onclick = () =>
            this.#turn(({ pages, answer }) => {
                const page = pages[pages.length - 1];
                return [...pages, { ...page, offset: page.offset + (answer.count ?? 0), cursor: answer.cursor ?? '' }];
            });
        this.#pageSize.onchange = () => this.#turn(() => [this.#pageAt({})]);
        this.#export.onclick = () => this.#offerExports();
        this.#unfold.onclick = () => this.#toggleFolds();
        this.#output.addEventListener('toggle', () => this.#labelUnfold(), { capture: true });
    }

    /**
     * Show no answer.
     * @param {import('./languages/language.js').Language} language
     * @param {boolean} isLoading
     */
    reset(language, isLoading) {
        this.#work?.abort();
        this.#work = undefined;
        this.#setBusy(false);
        this.#output.ariaBusy = String(isLoading);
        this.#takesPageSize = language.takesPageSize;
        this.#status.textContent = '';
        this.#code.disabled = true;
        this.#show(undefined, () => [note(isLoading ? 'Loading…' : 'Run the query to see its answer.')]);
    }

    /**
     * @param {import('./languages/language.js').Language} language
     * @param {string} text
     * @param {Partial<Page>} page
     */
    run(language, text, page) {
        if ([...this.#pageSize.options].some(({ value }) => Number(value) === page.size)) {
            this.#pageSize.value = String(page.size);
        }
        return this.#load(text, () => language.prepare(text), [this.#pageAt(page)]);
    }

    cancel() {
        this.#work?.abort();
    }

    /** @param {Partial<Page>} page */
    #pageAt({ offset = 0, cursor = '' }) {
        return { size: Number(this.#pageSize.value), offset, cursor };
    }

    /** @param {boolean} isBusy */
    #setBusy(isBusy) {
        this.#cancel.disabled = !isBusy;
        this.#output.ariaBusy = String(isBusy);
    }

    /**
     * Do one thing at a time, with a way to cancel it.
     * @param {string} doing
     * @param {(signal: AbortSignal) => Promise<void>} task
     * @param {(failure: Node) => void} [showFailure] in place of the answer, unless this is given
     */
    async #attempt(doing, task, showFailure = (failure) => this.#show(undefined, () => [failure])) {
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
                showFailure(work.signal.aborted ? note('The request was cancelled.') : this.#renderFault(error));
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
     * @param {string} text
     * @param {() => import('./languages/language.js').Query} prepare
     * @param {Page[]} pages
     */
    async #load(text, prepare, pages) {
        const page = pages[pages.length - 1];
        const isAnswered = await this.#attempt('Running…', async (signal) => {
            this.#screen.abort();
            this.#code.disabled = true;
            const query = prepare();
            const call = query.call(page);
            this.#code.disabled = false;
            this.#code.onclick = () => showSnippets(call);
            // The rows of a large table need not wait for its count.
            /** @type {typeof call.parameters} */
            const counting = query.count ? [['$inlinecount', 'estimated']] : [];
            const reply = await send({ ...call, parameters: [...call.parameters, ...counting] }, signal, MOST_BYTES);
            signal.throwIfAborted();
            const table = this.#shown?.query.table;
            this.#shown = { text, query, pages, reply, answer: query.read(reply, page) };
            this.#output.scrollTo(table && table === query.table ? this.#output.scrollLeft : 0, 0);
        });
        if (isAnswered) {
            this.#draw();
        }
    }

    /** @param {(shown: Shown) => Page[]} to */
    #turn(to) {
        const shown = this.#shown;
        if (shown) {
            const pages = to(shown);
            this.#listener.onMove({ page: pages[pages.length - 1] });
            this.#load(shown.text, () => shown.query, pages);
        }
    }

    /** @param {string} view */
    #choose(view) {
        this.view = view;
        this.#listener.onMove({ view });
        this.#output.scrollTo(0, 0);
        this.#draw();
    }

    /**
     * @param {Shown | undefined} shown
     * @param {(session: import('./browse/rows.js').Session) => Node[]} render
     */
    #show(shown, render) {
        this.#screen.abort();
        const { signal } = (this.#screen = new AbortController());
        const newSession = () => ({
            lookups: this.#site.rest && new Lookups(this.#site, signal),
            ask: this.#listener.onRewrite,
        });
        this.#shown = shown;
        const view = this.#currentView();
        this.#previous.disabled = !shown?.pages.at(-1)?.offset;
        this.#next.disabled = !shown?.answer.hasMore || shown.reply.isCut;
        this.#previous.hidden = this.#next.hidden =
            shown?.answer.count === undefined || Boolean(shown.answer.row) || view === 'structure';
        this.#pageSize.hidden = this.#next.hidden || !this.#takesPageSize;
        this.#export.disabled = !shown;
        this.#notice.replaceChildren(
            shown?.reply.isCut ? note('This is only the start of a very large answer. An export gives all of it.') : '',
        );
        this.#markView(view);
        closePopup();
        refill(this.#output, ...render(newSession()));
        this.#labelUnfold();
        // The names in the rows and the counts beside them each have a queue.
        const counts = newSession();
        this.#countExactly(counts.lookups);
        this.#bar.show(view === 'table' && !shown?.answer.row ? shown?.query.refiner : undefined, counts);
    }

    /** @param {Lookups | undefined} lookups */
    #countExactly(lookups) {
        const shown = this.#shown;
        const call = shown?.answer.isEstimate && shown.query.count;
        if (call) {
            lookups?.later(async () => {
                const total = Number(dig((await lookups.send(call)).value, 'Total'));
                Object.assign(shown.answer, { total, isEstimate: false });
                if (this.#cancel.disabled) {
                    this.#status.textContent = summary(shown);
                }
            });
        }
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
        const {
            answer,
            query: { table, refiner },
        } = shown;
        this.#show(shown, (session) => {
            switch (view) {
                case 'table':
                    return table && answer.row
                        ? renderRecord(table, answer.row, session)
                        : renderTables(answer, new Rows(session, refiner?.table, refiner));
                case 'chart':
                    return renderChart(answer);
                case 'structure':
                    return table
                        ? renderStructure(table, session.lookups)
                        : [note('Choose a table to see its structure.')];
                default:
                    return [];
            }
        });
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
            this.#show(shown, () => [note('The SQL and its plan are shown where the server has XQueryExplain On.')]);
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
                this.#show(shown, () => [...renderExplanation(reply.value), measure]);
            }
        });
    }

    #offerExports() {
        if (!this.#shown) {
            return;
        }
        const { text, query, pages, answer } = this.#shown;
        const isWhole = !answer.hasMore && pages[pages.length - 1].offset === 0;
        const onProgress = (/** @type {number} */ rows) =>
            (this.#status.textContent = `Exporting… ${counted(rows, 'row')}`);
        const save = (/** @type {'csv' | 'xlsx'} */ format) =>
            this.#attempt(
                'Exporting…',
                (signal) => download({ text, query, isWhole }, format, signal, onProgress),
                (failure) => this.#notice.replaceChildren(failure),
            );
        showMenu(this.#export, isWhole || query.isLimited ? 'This answer' : 'Every page of this answer', [
            { label: 'Excel workbook', detail: '.xlsx', act: () => save('xlsx') },
            { label: 'CSV', detail: '.csv', act: () => save('csv') },
            { label: 'Open in Excel or Power BI', act: () => showFeed(this.#site.odata, query.table) },
        ]);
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
