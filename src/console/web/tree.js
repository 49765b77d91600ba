// A JSON document or an array as a tree that folds.

import { clip, counted, fold, make } from './dom.js';
import { isNested } from './json.js';

/** @typedef {import('./json.js').Value} Value */
/** @typedef {import('./json.js').List | import('./json.js').Fields} Nested */
/** @typedef {(anchor: HTMLElement, value: Value, keys: string[]) => void} OnLeaf */

const MOST_ENTRIES = 200;
const LONGEST_LEAF = 2000;

/**
 * The first few plain values inside a list or record.
 * @param {Nested} nested
 */
export function preview(nested) {
    const values = Array.isArray(nested) ? nested.slice(0, 4) : [...nested.values()].slice(0, 6);
    const plain = values.filter((value) => value !== null && !isNested(value)).map((value) => clip(String(value), 40));
    return clip([...new Set(plain)].join(', '), 40);
}

/**
 * What a folded value shows.
 * @param {Nested} nested
 * @param {string} noun for an element of a list
 */
export function summaryOf(nested, noun = 'value') {
    const size = nested instanceof Map ? counted(nested.size, 'key') : counted(nested.length, noun);
    return [size, ' ', make('span', { className: 'type' }, preview(nested))];
}

/**
 * @param {Nested} nested
 * @param {OnLeaf} [onLeaf] makes each plain value a button. A list's positions are not among its keys
 * @param {string[]} keys that lead here
 * @returns {HTMLElement}
 */
export function renderTree(nested, onLeaf, keys = []) {
    const all = [...nested.entries()];
    const items = all.slice(0, MOST_ENTRIES).map(([key, value]) => {
        const path = typeof key === 'string' ? [...keys, key] : keys;
        const label = typeof key === 'string' && make('span', { className: 'type' }, `${clip(key, 120)}: `);
        if (isNested(value)) {
            // No test reaches into a list that is directly in a list.
            const inner = Array.isArray(value) && Array.isArray(nested) ? undefined : onLeaf;
            return make(
                'li',
                {},
                fold([label, ...summaryOf(value)], () => renderTree(value, inner, path)),
            );
        }
        const text = value === '' ? '""' : clip(String(value), LONGEST_LEAF);
        const button = make('button', { className: 'plain', ariaHasPopup: 'dialog' }, text);
        button.onclick = () => onLeaf?.(button, value, path);
        return make('li', {}, label, onLeaf && value !== null ? button : text);
    });
    const rest =
        all.length === 0 ? 'none' : all.length > MOST_ENTRIES && `${all.length - MOST_ENTRIES} more in the JSON`;
    return make('ul', { className: 'tree' }, ...items, rest && make('li', { className: 'absent' }, rest));
}
