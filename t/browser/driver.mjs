// Headless Chromium, and the console as a user works it.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import path from 'node:path';

import axe from 'axe-core';
import { chromium } from 'playwright-core';

/** It only keeps a broken test from hanging. */
const PATIENCE = 60000;

const READ_WORKBOOK = `import json, openpyxl, sys
print(json.dumps(list(openpyxl.load_workbook(open(sys.argv[1], "rb")).active.values), default=str))`;

/** The Chromium that $CHROMIUM names, or the one in $PATH. */
export function launch() {
    const candidates = (process.env.PATH ?? '').split(path.delimiter).map((folder) => path.join(folder, 'chromium'));
    return chromium.launch({
        executablePath: process.env.CHROMIUM ?? candidates.find(existsSync),
        args: [
            '--disable-gpu',
            '--disable-quic',
            '--no-first-run',
            '--disable-background-networking',
            '--disable-component-update',
            '--disable-sync',
        ],
    });
}

export class Driver {
    /**
     * Scripts' errors, breaches of the page's policy, and requests to other hosts.
     * @type {string[]}
     */
    complaints = [];

    /** @param {import('playwright-core').Page} page */
    constructor(page) {
        this.page = page;
        page.setDefaultTimeout(PATIENCE);
        page.on('pageerror', (error) => this.complaints.push(error.stack ?? error.message));
        page.on('dialog', (dialog) => this.complaints.push(dialog.message()));
        page.on(
            'request',
            (request) =>
                new URL(request.url()).hostname === '127.0.0.1' ||
                request.url().startsWith('blob:') ||
                this.complaints.push(request.url()),
        );
        page.on(
            'console',
            (message) =>
                message.type() !== 'error' ||
                message.text().startsWith('Failed to load resource') ||
                this.complaints.push(message.text()),
        );
    }

    /** @param {string} url */
    async visit(url) {
        await this.page.goto(url);
        await this.page.waitForSelector('body.ready');
        await this.settle();
    }

    /** Wait until no request is under way. */
    async settle() {
        await this.page.waitForSelector('html:not(.looking) #output[aria-busy=false]', { state: 'attached' });
    }

    /** @param {string} name of a language, a view or a panel */
    async choose(name) {
        await this.page.getByRole('radio', { name }).check();
        await this.settle();
    }

    /** @param {string} name of a button */
    async press(name) {
        await this.page.getByRole('button', { name, exact: true }).first().click();
        await this.settle();
    }

    /** @param {string} text to replace the editor's */
    async write(text) {
        await this.page.getByRole('textbox', { name: 'Query' }).focus();
        await this.page.keyboard.press('Control+a');
        await this.page.keyboard.insertText(text);
    }

    /**
     * @param {string} language
     * @param {string} text
     */
    async ask(language, text) {
        await this.choose(language);
        await this.write(text);
        await this.page.keyboard.press('Control+Enter');
        await this.settle();
    }

    /** @param {string} selector */
    async textOf(selector) {
        return (await this.page.locator(selector).allTextContents()).join('\n');
    }

    /** @returns {Promise<string>} the editor's text */
    query() {
        return this.page
            .locator('#editor .CodeMirror')
            .evaluate((node) => /** @type {any} */ (node).CodeMirror.getValue());
    }

    /** @param {string} heading of a column of the outermost table */
    async #cells(heading) {
        const headings = await this.page.locator('#output > .rows > table > thead th').allTextContents();
        assert.ok(
            headings.includes(heading),
            `no column ${heading} in: ${(await this.textOf('#output')).slice(0, 300)}`,
        );
        const rows = this.page.locator('#output > .rows > table > tbody > tr:not(.inside)');
        return rows.locator(`> :nth-child(${headings.indexOf(heading) + 1})`);
    }

    /** @param {string} heading */
    async column(heading) {
        return (await this.#cells(heading)).allTextContents();
    }

    /** @param {string} name of a link */
    async follow(name) {
        await this.page.getByRole('link', { name, exact: true }).first().click();
        await this.settle();
    }

    /**
     * @param {string} heading
     * @param {number} row from 0
     */
    async cell(heading, row) {
        return (await this.#cells(heading)).nth(row);
    }

    /**
     * Choose from a cell's menu. The click is at its edge, beside any link.
     * @param {string} heading
     * @param {number} row
     * @param {string} action
     */
    async pick(heading, row, action) {
        await (await this.cell(heading, row)).click({ position: { x: 4, y: 12 } });
        await this.press(action);
    }

    /**
     * Fill in the form that a header's funnel opens.
     * @param {string} heading
     * @param {string} test
     * @param {Record<string, string | true>} values by their labels; true ticks a box
     */
    async filter(heading, test, values = {}) {
        const form = this.page.locator('#popup');
        await this.press(`Filter ${heading}`);
        await form.getByRole('combobox', { name: 'Test' }).selectOption(test);
        for (const [label, value] of Object.entries(values)) {
            const input = form.locator('label', { hasText: label }).locator('input');
            await (value === true ? input.check() : input.fill(value));
        }
        await this.press('Add filter');
    }

    /** The number of rows that the answer has on all its pages. */
    async total() {
        const status = await this.textOf('#status');
        return Number((/of ([\d,]+)/.exec(status) ?? /^([\d,]+) rows?/.exec(status))?.[1].replaceAll(',', ''));
    }

    /** @param {string} form curl, JavaScript or Python */
    async snippet(form = 'curl') {
        await this.press('Code');
        await this.choose(form);
        const text = await this.textOf('#snippet');
        await this.press('Close');
        return text;
    }

    /** @param {string} action in the menu of exports */
    async #save(action) {
        const started = this.page.waitForEvent('download');
        await this.press('Export');
        await this.press(action);
        const file = await started;
        return { name: file.suggestedFilename(), path: await file.path() };
    }

    /** The lines of the exported CSV file. */
    async download() {
        const text = await readFile((await this.#save('CSV .csv')).path, 'utf8');
        assert.equal(text[0], '\ufeff');
        return text.slice(1).split('\r\n').slice(0, -1);
    }

    /** @returns {Promise<{name: string, rows: unknown[][]}>} the exported workbook, as openpyxl reads it */
    async workbook() {
        const { name, path } = await this.#save('Excel workbook .xlsx');
        const json = execFileSync(process.env.PYTHON ?? 'python3', ['-c', READ_WORKBOOK, path], { encoding: 'utf8' });
        return { name, rows: JSON.parse(json) };
    }

    /**
     * Fail if axe-core finds fault with the page as it is now.
     * @param {string} state for the message
     */
    async audit(state) {
        await this.settle();
        if (!(await this.page.evaluate(() => 'axe' in window))) {
            await this.page.evaluate(axe.source);
        }
        /** @type {import('axe-core').Result[]} */
        const violations = await this.page.evaluate(
            "axe.run({ resultTypes: ['violations'], preload: false }).then(({ violations }) => violations)",
        );
        const faults = violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ target }) => target).slice(0, 4)}`);
        assert.deepEqual(faults, [], `${state}: ${faults.join('; ')}`);
    }
}
