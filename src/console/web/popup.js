// What opens above the page: a small panel beside a control, and a dialog.

import { byId, make } from './dom.js';

const MARGIN = 8;

export function closePopup() {
    byId('popup').togglePopover(false);
}

/**
 * Open the panel below `anchor`, or above it if there is no room. Esc and a click elsewhere close it.
 * @param {HTMLElement} anchor
 * @param {string} label
 * @param {Node[]} nodes
 */
export function showPopup(anchor, label, ...nodes) {
    const popup = byId('popup');
    const box = anchor.getBoundingClientRect();
    closePopup();
    anchor.focus({ preventScroll: true });
    popup.ariaLabel = label;
    popup.replaceChildren(...nodes);
    popup.showPopover();
    const { offsetWidth: width, offsetHeight: height } = popup;
    const top = box.bottom + height + MARGIN < innerHeight ? box.bottom + 2 : box.top - height - 2;
    popup.style.left = `${Math.max(Math.min(box.left, innerWidth - width - MARGIN), MARGIN)}px`;
    popup.style.top = `${Math.max(top, MARGIN)}px`;
    popup.style.maxHeight = `${innerHeight - Math.max(top, MARGIN) - MARGIN}px`;
    /** @type {HTMLElement | null} */ (
        popup.querySelector('[autofocus]') ?? popup.querySelector('a, button, input, select')
    )?.focus({ preventScroll: true });
}

/** @typedef {{label: string, detail?: string, act: () => void}} Action */

/**
 * @param {HTMLElement} anchor
 * @param {string} heading
 * @param {Action[]} actions
 */
export function showMenu(anchor, heading, actions) {
    const buttons = actions.map(({ label, detail, act }) =>
        make(
            'button',
            { onclick: () => (closePopup(), act()) },
            label,
            detail && make('span', { className: 'type' }, detail),
        ),
    );
    const menu = make('div', { className: 'menu' }, make('p', { className: 'type' }, heading), ...buttons);
    menu.onkeydown = (event) => {
        const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
        if (step) {
            event.preventDefault();
            buttons.at((buttons.findIndex((button) => button === event.target) + step) % buttons.length)?.focus();
        }
    };
    showPopup(anchor, heading, menu);
}

/**
 * @param {string} title
 * @param {Node[]} nodes
 */
export function showDialog(title, ...nodes) {
    byId('dialog-title').textContent = title;
    byId('dialog-body').replaceChildren(...nodes);
    byId('dialog-close').onclick = () => byId('dialog', HTMLDialogElement).close();
    byId('dialog', HTMLDialogElement).showModal();
}

/** @param {string} text */
export async function copy(text) {
    try {
        await navigator.clipboard.writeText(text);
        return true;
    } catch {
        // There is no clipboard without HTTPS.
        prompt('Copy this:', text);
        return false;
    }
}

/**
 * @param {HTMLElement} button
 * @param {() => string} text
 */
export function offerCopy(button, text) {
    const label = button.textContent;
    button.onclick = async () => {
        if (await copy(text())) {
            button.textContent = 'Copied';
            setTimeout(() => (button.textContent = label), 1500);
        }
    };
    return button;
}
