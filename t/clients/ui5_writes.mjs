// Writes by OpenUI5's v4 model in Chromium. The argument is the service's URL, beside which /ui5 has the library.

import assert from 'node:assert/strict';

import { launch } from '../browser/driver.mjs';

/**
 * It runs in the page.
 * @param {string} serviceUrl
 */
async function work(serviceUrl) {
    const { sap } = /** @type {any} */ (globalThis);
    /** @type {any} */
    const Model = await new Promise((resolve, reject) =>
        sap.ui.require(['sap/ui/model/odata/v4/ODataModel'], resolve, reject),
    );
    const [model, rival] = [0, 1].map(() => new Model({ serviceUrl, operationMode: 'Server' }));
    /** @type {(from: any, path: string) => Promise<any>} */
    const fetched = async (from, path) => {
        const context = from.bindContext(path).getBoundContext();
        await context.requestObject();
        return context;
    };
    /** @type {(promise: Promise<unknown>) => Promise<number>} */
    const refusal = (promise) =>
        promise.then(
            () => 0,
            (error) => error.status,
        );

    const club = model.bindList('/club').create({ id: 3, name: 'Elks' });
    await club.created();
    const initial = club.getProperty('motto');
    await model.bindList('/club(3)/season').create({ year: 2024 }).created();

    const stale = await fetched(rival, '/club(3)');
    await club.setProperty('motto', 'Charge');
    const lost = await refusal(stale.setProperty('motto', 'Stale'));

    const [dee, bob] = await Promise.all([fetched(model, '/player(4)'), fetched(model, '/player(2)')]);
    await Promise.all([dee.setProperty('name', 'Dee'), dee.setProperty('club_id', 3), bob.delete()]);
    const conflict = await refusal((await fetched(model, '/club(1)')).delete());

    const award = model.bindContext('/award(...)').setParameter('club', 3).setParameter('extra', 5);
    const headcount = model.bindContext('/headcount(...)').setParameter('club', 3);
    await award.invoke();
    await headcount.invoke();
    return [initial, lost, conflict, ...[award, headcount].map((call) => call.getBoundContext().getObject().value)];
}

const root = new URL(`${process.argv[2]}/`);
const browser = await launch();
try {
    const page = await browser.newPage();
    page.setDefaultTimeout(120000);
    page.on('pageerror', (error) => console.log(error));
    await page.goto(new URL('/index.html', root).href);
    await page.waitForFunction('window.isReady');
    assert.deepEqual(await page.evaluate(work, root.pathname), ['Onward', 412, 409, 5, 1]);
} finally {
    await browser.close();
}
