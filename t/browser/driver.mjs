// Headless Chromium, and the console as a user works it.

import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import path from 'node:path';

import { chromium } from 'playwright-core';

/** It only keeps a broken test from hanging. */
const PATIENCE = 60000;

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
        await this.page.waitForSelector('#output[aria-busy=false]', { state: 'attached' });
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
    async column(heading) {
        const headings = await this.page.locator('#output > .rows > table > thead th').allTextContents();
        assert.ok(
            headings.includes(heading),
            `no column ${heading} in: ${(await this.textOf('#output')).slice(0, 300)}`,
        );
        const rows = this.page.locator('#output > .rows > table > tbody > tr:not(.inside)');
        return rows.locator(`> :nth-child(${headings.indexOf(heading) + 1})`).allTextContents();
    }

    /** The lines of the CSV file that the button gives. */
    async download() {
        const started = this.page.waitForEvent('download');
        await this.press('Download CSV');
        return (await readFile(await (await started).path(), 'utf8')).split('\r\n').slice(0, -1);
    }
}
