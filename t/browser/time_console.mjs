// Print the milliseconds from asking for the console at a URL until it lists its tables. The benchmark runs this.

import { launch } from './driver.mjs';

const browser = await launch();
try {
    const page = await browser.newPage();
    await page.goto(process.argv[2] ?? '', { waitUntil: 'commit' });
    await page.waitForSelector('#side-contents .entry');
    process.stdout.write(`${await page.evaluate(() => performance.now())}\n`);
} finally {
    await browser.close();
}
