// The query editor: CodeMirror, with a language's completion and a mark on an error.

import { byId, make } from './dom.js';
import { loosely } from './site.js';

const MOST_CHOICES = 100;

export class Editor {
    /** @type {import('./languages/language.js').Language | undefined} */
    #language;
    /** @type {CodeMirror.TextMarker<unknown> | undefined} */
    #mark;
    /** @type {string | undefined} the origin of the edit that is moving the cursor */
    #lastEdit;
    #isAsked = false;
    #mirror;

    /**
     * @param {HTMLElement} parent
     * @param {() => void} onEdit called when the user changes the text
     */
    constructor(parent, onEdit) {
        const mirror = CodeMirror(parent, {
            lineNumbers: true,
            lineWrapping: true,
            matchBrackets: true,
            autoCloseBrackets: true,
            screenReaderLabel: 'Query',
            placeholder: 'Write a query, or choose an example or a table.',
            // Tab moves on, or the keyboard could not leave the editor.
            extraKeys: { Tab: false, 'Shift-Tab': false, 'Ctrl-Space': () => this.#suggest(true) },
        });
        mirror.on('change', (_, { origin }) => {
            this.#lastEdit = origin;
            this.clearMark();
            if (origin !== 'setValue') {
                onEdit();
            }
        });
        // A long query scrolls, and the field that has the focus is not inside the part that does.
        Object.assign(mirror.getScrollerElement(), { tabIndex: 0, role: 'group', ariaLabel: 'The lines of the query' });
        mirror.on('cursorActivity', () => this.#followCursor());
        this.#mirror = mirror;
    }

    get text() {
        return this.#mirror.getValue();
    }

    /**
     * Replace the text. Within one language, undo brings back what was there.
     * @param {import('./languages/language.js').Language} language
     * @param {string} text
     */
    show(language, text) {
        this.#mirror.closeHint();
        this.clearMark();
        if (text !== this.text) {
            this.#mirror.setValue(text);
            this.#mirror.setCursor(this.#mirror.posFromIndex(text.length));
        }
        if (language !== this.#language) {
            this.#mirror.setOption('mode', language.mode);
            this.#mirror.clearHistory();
        }
        this.#language = language;
    }

    clearMark() {
        this.#mark?.clear();
    }

    /**
     * Mark a fault's place; if it has only a start, the word or sign there.
     * @param {import('./http.js').Fault} fault
     * @returns {string | undefined} the place, in words
     */
    markFault({ from, to, message }) {
        if (from === undefined) {
            return undefined;
        }
        const token = /^(?:[\p{L}\p{N}_$]+|"[^"\n]*"?|'[^'\n]*'?|\S)/u.exec(this.text.slice(from))?.[0] ?? '';
        const [start, end] = [from, to ?? from + token.length].map((offset) => this.#mirror.posFromIndex(offset));
        this.clearMark();
        this.#mark =
            CodeMirror.cmpPos(start, end) < 0
                ? this.#mirror.markText(start, end, { className: 'fault', attributes: { title: message } })
                : this.#mirror.setBookmark(start, {
                      widget: make('span', { className: 'fault', title: message }, '\u00a0'),
                  });
        this.#mirror.scrollIntoView(start);
        return `line ${start.line + 1}, column ${start.ch + 1}`;
    }

    /**
     * Left to itself, CodeMirror renews its list at the next frame, and loses an Enter that comes before that.
     * So the list is made here, at once, for each key.
     */
    #followCursor() {
        const mirror = this.#mirror;
        const isOpen = Boolean(mirror.state.completionActive);
        const isTyping = this.#lastEdit === '+input' || (isOpen && this.#lastEdit === '+delete');
        const { line, ch } = mirror.getCursor();
        this.#lastEdit = undefined;
        if (isTyping && /[\p{L}\p{N}_.:/$@=]$/u.test(mirror.getLine(line).slice(Math.max(ch - 2, 0), ch))) {
            this.#suggest(isOpen && this.#isAsked);
        } else {
            mirror.closeHint();
        }
    }

    /** @param {boolean} isAsked by a key, and not just by typing */
    #suggest(isAsked) {
        const hints = this.#choices(isAsked);
        this.#isAsked = isAsked;
        this.#mirror.closeHint();
        if (hints?.list.length) {
            this.#mirror.showHint({
                hint: () => hints,
                completeSingle: false,
                updateOnCursorActivity: false,
                container: byId('completions'),
            });
            Object.assign(byId('completions').firstChild ?? {}, { ariaLabel: 'Completions', tabIndex: 0 });
        }
    }

    /**
     * @param {boolean} isAsked
     * @returns {CodeMirror.Hints | undefined}
     */
    #choices(isAsked) {
        const to = this.#mirror.getCursor();
        const cursor = this.#mirror.indexFromPos(to);
        const { from, choices } = this.#language?.complete(this.text, cursor) ?? { from: cursor, choices: [] };
        const typed = this.text.slice(from, cursor);
        // Enter must still start a new line after a whole word.
        if (!isAsked && choices.some(({ text }) => text.toLowerCase() === typed.toLowerCase())) {
            return undefined;
        }
        const matching = choices.filter(({ text }) =>
            [text, text.slice(text.lastIndexOf('/') + 1)].some((spelling) =>
                loosely(spelling).startsWith(loosely(typed)),
            ),
        );
        const distinct = [...new Map(matching.map((choice) => [choice.text, choice])).values()];
        return {
            from: this.#mirror.posFromIndex(from),
            to,
            list: distinct.slice(0, MOST_CHOICES).map(({ text, detail }) => ({
                text,
                render: (/** @type {HTMLElement} */ item) =>
                    item.append(make('span', {}, text), make('span', { className: 'type' }, detail)),
            })),
        };
    }
}
