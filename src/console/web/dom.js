// Making and finding elements. Strings only ever become text nodes.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {Child[]} children of which the empty ones are skipped
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children.flatMap((child) => child || []));
    return element;
}

/**
 * The page's element with that id.
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} [kind]
 * @returns {Kind}
 */
export function byId(id, kind) {
    const element = document.getElementById(id);
    if (!(element instanceof (kind ?? HTMLElement))) {
        throw new Error(`The page has no #${id}`);
    }
    return /** @type {Kind} */ (element);
}

/**
 * A <details> whose contents are made when it is first opened.
 * @param {Child[]} summary
 * @param {() => Node} contents
 */
export function fold(summary, contents) {
    const details = make('details', {}, make('summary', {}, ...summary));
    details.addEventListener('toggle', () => details.append(contents()), { once: true });
    return details;
}

/** @param {Child[]} children */
export function note(...children) {
    return make('p', { className: 'note' }, ...children);
}

/**
 * "1 row", "1,200 rows".
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
    return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/**
 * @param {string} text
 * @param {number} length
 */
export function clip(text, length) {
    return text.length > length ? `${text.slice(0, length)}…` : text;
}

/**
 * A group of radio buttons, which the arrow keys move through, shown as tabs.
 * @param {HTMLElement} group
 * @param {{id: string, label: string}[]} tabs
 * @param {(id: string) => void} onChoose called when the user chooses one
 * @returns {(id: string) => void} shows one as chosen
 */
export function makeTabs(group, tabs, onChoose) {
    const inputs = tabs.map(({ id }) => make('input', { type: 'radio', name: group.id, value: id }));
    group.replaceChildren(...tabs.map(({ label }, i) => make('label', {}, inputs[i], make('span', {}, label))));
    group.onchange = (event) => onChoose(/** @type {HTMLInputElement} */ (event.target).value);
    return (id) => inputs.forEach((input) => (input.checked = input.value === id));
}

/**
 * An element of a drawing.
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {Element[]} children
 */
export function draw(tag, attributes, ...children) {
    const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
    Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
    element.append(...children);
    return element;
}

/**
 * Mark a control, so that the one with the same key gets the focus when the answer is drawn anew.
 * @template {HTMLElement} Kind
 * @param {string} key
 * @param {Kind} control
 */
export function keyed(key, control) {
    control.dataset.key = key;
    return control;
}

/**
 * Replace an element's children. If the focus was in them, it goes to their like, or else to the element.
 * @param {HTMLElement} parent
 * @param {Node[]} nodes
 */
export function refill(parent, ...nodes) {
    const focused = document.activeElement;
    const hadFocus = focused instanceof HTMLElement && parent.contains(focused);
    parent.replaceChildren(...nodes);
    if (hadFocus) {
        const controls = /** @type {HTMLElement[]} */ ([...parent.querySelectorAll('[data-key]')]);
        (controls.find(({ dataset }) => dataset.key === focused.dataset.key) ?? parent).focus({ preventScroll: true });
    }
}

/**
 * A <select> of the labels of `choices`, and a way to ask which is chosen.
 * @template {{label: string}} Choice
 * @param {string} ariaLabel
 * @param {Choice[]} choices
 */
export function makeSelect(ariaLabel, choices) {
    const select = make('select', { ariaLabel }, ...choices.map(({ label }) => make('option', {}, clip(label, 80))));
    return { select, chosen: () => choices[select.selectedIndex] };
}
