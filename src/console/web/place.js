// A place in the console: a query, its view and its page. It is kept in the URL's fragment, which is not sent, so
// it has no limit on length and stays out of logs.

import { make } from './dom.js';

/**
 * @typedef {object} Place
 * @property {string} language
 * @property {string} [text]
 * @property {string} [view] none for the one that suits the answer
 * @property {Partial<import('./languages/language.js').Page>} [page]
 */

/** @param {Place} place */
export function urlOf({ language, text, view, page: { size, offset, cursor } = {} }) {
    const optional = Object.entries({ view, rows: size, after: offset, cursor }).filter(([, value]) => value);
    const fields = new URLSearchParams([
        ['language', language],
        ...(text === undefined ? [] : [['q', text]]),
        ...optional.map(([name, value]) => [name, String(value)]),
    ]);
    return new URL(`#${fields}`, location.href).href;
}

/**
 * @param {string} url
 * @returns {Place}
 */
export function placeOf(url) {
    const fields = new URLSearchParams(new URL(url).hash.slice(1));
    const count = (/** @type {string} */ name) => Number(/^\d{1,9}$/.exec(fields.get(name) ?? '')?.[0] ?? 0);
    return {
        language: fields.get('language') ?? '',
        text: fields.get('q') ?? undefined,
        view: fields.get('view') ?? '',
        page: { size: count('rows'), offset: count('after'), cursor: fields.get('cursor') ?? '' },
    };
}

/**
 * A link to a TQL query.
 * @param {{text: string, view?: string, className?: string}} to
 * @param {import('./dom.js').Child[]} children
 */
export function linkTo({ text, view, className = '' }, ...children) {
    return make('a', { href: urlOf({ language: 'tql', text, view }), className }, ...children);
}
