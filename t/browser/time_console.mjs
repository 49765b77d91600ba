// Print the milliseconds from asking for the console at a URL until it shows its tables and its first rows.
// The benchmark runs this.

import { launch } from './driver.mjs';

const browser = await launch();
try {
    const page = await browser.newPage();
    await page.goto(process.argv[2] ?? '', { waitUntil: 'commit' });
    await page.waitForSelector('#side-contents .entry');
    await page.waitForSelector('#output td');
    process.stdout.write(`${await page.evaluate(() => performance.now())}\n`);
} finally {
    await browser.close();
}
