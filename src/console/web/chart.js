// An answer as a bar chart: a bar for each row or group, and a choice of the number that it shows.

import { clip, counted, make, note } from './dom.js';
import { Numeral, dig } from './json.js';
import { columnsOf, isNested } from './table.js';

/** @typedef {import('./json.js').Value} Value */
/** @typedef {{label: string, value: Value | undefined}} Bar */

const MOST_BARS = 200;
const MOST_SERIES = 50;
const DEEPEST_GROUP = 8;

/**
 * A number's size, or a duration's in seconds; NaN for anything else.
 * @param {Value | undefined} value
 */
function magnitude(value) {
    const duration = typeof value === 'string' && /^(-?)(?:(\d+)\.)?(\d\d):(\d\d):([\d.]+)$/.exec(value);
    if (duration) {
        const [days, hours, minutes, seconds] = duration.slice(2).map((part) => Number(part ?? 0));
        return (duration[1] ? -1 : 1) * (((days * 24 + hours) * 60 + minutes) * 60 + seconds);
    }
    return value instanceof Numeral ? Number(value.text) : NaN;
}

/**
 * Add a series for each numeric column of the rows. Groups within groups are labelled by both.
 * @param {Map<string, Bar[]>} series by title
 * @param {import('./json.js').List} rows
 * @param {{title: string[], label: string[], headings?: string[]}} within
 */
function collect(series, rows, within) {
    const shown = rows.slice(0, MOST_BARS + 1);
    const columns = columnsOf(shown, within.headings).slice(0, MOST_SERIES);
    const numeric = columns.filter(
        ({ name, of }) =>
            name !== '(group)' &&
            !/(^|[_.])id$/i.test(name) &&
            shown.some((row) => Number.isFinite(magnitude(of(row)))),
    );
    const others = columns.filter((column) => !numeric.includes(column) && !isNested(column.of(shown[0])));
    const naming =
        others.find(({ name }) => /^(\(group\)|name|title)$/i.test(name)) ??
        others[0] ??
        (numeric.length > 1 ? numeric.shift() : undefined);
    shown.forEach((row, i) => {
        const label = [...within.label, naming ? String(naming.of(row)) : String(i + 1)];
        for (const { name, of } of numeric) {
            const title = [...within.title, name].join(' › ');
            series
                .set(title, series.get(title) ?? [])
                .get(title)
                ?.push({ label: label.join(' › '), value: of(row) });
        }
        for (const { name, of } of within.title.length < DEEPEST_GROUP ? columns : []) {
            const inner = of(row);
            if (Array.isArray(inner) && dig(inner, 0, '(group)') !== null) {
                collect(series, inner, { title: [...within.title, name], label });
            }
        }
    });
}

/** @param {import('./languages/language.js').Answer} answer */
function seriesOf({ data, headings }) {
    /** @type {Map<string, Bar[]>} */
    const series = new Map();
    if (Array.isArray(data)) {
        collect(series, data, { title: [], label: [], headings });
    } else if (data instanceof Map) {
        for (const [name, value] of data) {
            if (Array.isArray(value)) {
                collect(series, value, { title: data.size > 1 ? [name] : [], label: [] });
            }
        }
        const figures = [...data].filter(([, value]) => value instanceof Numeral);
        if (figures.length > 0) {
            series.set(
                'Totals',
                figures.map(([label, value]) => ({ label, value })),
            );
        }
    }
    return series;
}

/** @param {Value | undefined} value */
function figure(value) {
    return value instanceof Numeral && /\.\d{4}/.test(value.text)
        ? String(Number(Number(value.text).toPrecision(6)))
        : clip(String(value ?? null), 40);
}

/** @param {Bar[]} all */
function renderBars(all) {
    const bars = all.slice(0, MOST_BARS);
    const sizes = bars.map(({ value }) => magnitude(value)).map((size) => (Number.isFinite(size) ? size : 0));
    const low = Math.min(0, ...sizes);
    const range = Math.max(0, ...sizes) - low || 1;
    const items = bars.map(({ label, value }, i) => {
        const bar = make('span', { className: 'bar' });
        bar.style.marginLeft = `${((Math.min(sizes[i], 0) - low) / range) * 100}%`;
        bar.style.width = `${(Math.abs(sizes[i]) / range) * 100}%`;
        return make(
            'li',
            { title: clip(`${label}: ${value}`, 400) },
            make('span', {}, clip(label, 200)),
            make('span', {}, bar),
            make('span', { className: 'number' }, figure(value)),
        );
    });
    return make(
        'div',
        {},
        make('ol', { className: 'chart' }, ...items),
        all.length > bars.length && note(`These are the first ${counted(bars.length, 'bar')}.`),
    );
}

/**
 * @param {import('./languages/language.js').Answer} answer
 * @returns {Node[]}
 */
export function renderChart(answer) {
    const series = [...seriesOf(answer)].slice(0, MOST_SERIES);
    if (series.length === 0) {
        return [note('This answer has no numbers to chart. Try a count or a sum for each group.')];
    }
    const holder = make('div', {}, renderBars(series[0][1]));
    const choice = make(
        'select',
        { onchange: () => holder.replaceChildren(renderBars(series[choice.selectedIndex][1])) },
        ...series.map(([title]) => make('option', {}, clip(title, 80))),
    );
    return [make('label', { className: 'series' }, 'Show ', choice), holder];
}
