// An answer as a chart: a bar for each row or group, or a line if they are dates, and a choice of the number shown.

import { clip, counted, draw, make, makeSelect, note } from './dom.js';
import { Numeral, isNested } from './json.js';
import { Group } from './languages/language.js';
import { columnsOf } from './table.js';

/** @typedef {import('./json.js').Value} Value */
/** @typedef {{label: string, value: Value | undefined}} Bar */

const MOST_BARS = 200;
const MOST_POINTS = 2000;
const MOST_SERIES = 50;
const DEEPEST_GROUP = 8;
const DATE = /^\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.]*(?:Z|[+-]\d\d:\d\d)?)?$/;
const DAY = 86400000;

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
    const columns = columnsOf(rows, within.headings).slice(0, MOST_SERIES);
    const group = rows[0] instanceof Group ? columns[0] : undefined;
    const numeric = columns.filter(
        (column) =>
            column !== group &&
            !/(^|[_.])id$/i.test(column.name) &&
            rows.some((row) => Number.isFinite(magnitude(column.of(row)))),
    );
    const others = columns.filter((column) => !numeric.includes(column) && !isNested(column.of(rows[0])));
    const naming =
        others.find(({ name }) => /^(name|title)$/i.test(name)) ??
        group ??
        others.find(({ of }) => DATE.test(String(of(rows[0])))) ??
        others[0] ??
        (numeric.length > 1 ? numeric.shift() : undefined);
    rows.forEach((row, i) => {
        const label = [...within.label, naming ? String(naming.of(row) ?? group?.of(row) ?? null) : String(i + 1)];
        for (const { name, of } of numeric) {
            const title = [...within.title, name].join(' › ');
            series
                .set(title, series.get(title) ?? [])
                .get(title)
                ?.push({ label: label.join(' › '), value: of(row) });
        }
        for (const { name, of } of within.title.length < DEEPEST_GROUP ? columns : []) {
            const inner = of(row);
            if (Array.isArray(inner) && inner[0] instanceof Group) {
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

/**
 * @param {Bar[]} all
 * @param {number} direction -1 for the largest first, 1 for the smallest, 0 to keep their order
 */
function renderBars(all, direction) {
    const isMissing = (/** @type {Bar} */ { value }) => Number(Number.isNaN(magnitude(value)));
    const sorted = all.toSorted(
        (a, b) =>
            direction && (isMissing(a) - isMissing(b) || direction * (magnitude(a.value) - magnitude(b.value)) || 0),
    );
    const bars = sorted.slice(0, MOST_BARS);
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
        all.length > bars.length &&
            note(`These are the first ${counted(bars.length, 'bar')} of ${all.length.toLocaleString('en')}.`),
    );
}

/**
 * The bars that have a date and a number, in order of time; or none, unless all that have a label have a date.
 * @param {Bar[]} bars
 */
function pointsOf(bars) {
    const dated = bars.filter(({ label }) => label !== 'null' && label !== '(none)');
    const timeOf = (/** @type {string} */ label) => Date.parse(label.replace(/^(.{10})[T ]([\d:.]+)$/, '$1T$2Z'));
    const points = dated
        .map((bar) => ({ ...bar, time: DATE.test(bar.label) ? timeOf(bar.label) : NaN, size: magnitude(bar.value) }))
        .sort((a, b) => a.time - b.time);
    const drawn = points.filter(({ size }) => Number.isFinite(size));
    return points.every(({ time }) => Number.isFinite(time)) && drawn.at(-1)?.time !== drawn[0]?.time ? drawn : [];
}

/**
 * Round numbers that reach from zero, or below it, to the highest of the sizes.
 * @param {number[]} sizes
 */
function ticksOf(sizes) {
    const [low, high] = [Math.min(0, ...sizes), Math.max(0, ...sizes)];
    const rough = (high - low || 1) / 5;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
    const [first, last] = [Math.floor(low / step), Math.max(Math.ceil(high / step), Math.floor(low / step) + 1)];
    return Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/**
 * The starts of a few years, months or days between two times, each with its label.
 * @param {number} from
 * @param {number} to
 */
function datesBetween(from, to) {
    const days = (to - from) / DAY;
    const { length, next } = [
        {
            over: 730,
            length: 4,
            next: (/** @type {Date} */ at) => at.setUTCFullYear(at.getUTCFullYear() + Math.ceil(days / 365 / 6)),
        },
        {
            over: 62,
            length: 7,
            next: (/** @type {Date} */ at) => at.setUTCMonth(at.getUTCMonth() + Math.ceil(days / 30 / 4)),
        },
        {
            over: -1,
            length: 10,
            next: (/** @type {Date} */ at) => at.setUTCDate(at.getUTCDate() + Math.ceil(days / 3)),
        },
    ].filter(({ over }) => days > over)[0];
    const dates = [];
    for (const at = new Date(new Date(from).toISOString().slice(0, length)); at.getTime() <= to; next(at)) {
        dates.push({ time: at.getTime(), label: at.toISOString().slice(0, length) });
    }
    return dates.filter(({ time }) => time >= from);
}

/**
 * @param {ReturnType<typeof pointsOf>} all
 * @param {number} bars how many there were to draw
 */
function renderLine(all, bars) {
    const points = all.slice(0, MOST_POINTS);
    const ticks = ticksOf(points.map(({ size }) => size));
    const [from, to] = [points[0].time, points[points.length - 1].time];
    const x = (/** @type {number} */ time) => ((time - from) / (to - from || 1)) * 100;
    const y = (/** @type {number} */ size) => 100 - ((size - ticks[0]) / (ticks[ticks.length - 1] - ticks[0])) * 100;
    /** @type {(element: HTMLElement, left: number, top: number) => HTMLElement} */
    const put = (element, left, top) => (Object.assign(element.style, { left: `${left}%`, top: `${top}%` }), element);
    const unit = points[0].value instanceof Numeral ? '' : ' s';
    const scale = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 4 });
    const axes = [
        ...ticks.map((tick) =>
            put(make('div', { className: 'level' }, make('span', {}, scale.format(tick) + unit)), 0, y(tick)),
        ),
        ...datesBetween(from, to).map(({ time, label }) =>
            put(make('div', { className: 'date' }, label), x(time), 100),
        ),
    ];
    const dots = points.map(({ label, value, time, size }) =>
        put(
            make('li', { className: x(time) > 50 ? 'late' : '' }, make('span', {}, `${label}: ${figure(value)}`)),
            x(time),
            y(size),
        ),
    );
    const path = points.map(({ time, size }) => `${x(time)},${y(size)}`).join(' ');
    return make(
        'div',
        {},
        make(
            'div',
            { className: 'line' },
            make('div', { ariaHidden: 'true' }, ...axes),
            draw(
                'svg',
                { viewBox: '0 0 100 100', preserveAspectRatio: 'none', 'aria-hidden': 'true' },
                draw('polyline', { points: path }),
            ),
            make('ol', {}, ...dots),
        ),
        bars > points.length && note(`The line leaves out ${counted(bars - points.length, 'row')}.`),
    );
}

/**
 * @param {import('./languages/language.js').Answer} answer
 * @returns {Node[]}
 */
export function renderChart(answer) {
    const all = [...seriesOf(answer)].slice(0, MOST_SERIES).map(([label, bars]) => ({ label, bars }));
    if (all.length === 0) {
        return [note('This answer has no numbers to chart. Try a count or a sum for each group.')];
    }
    const series = makeSelect('Show', all);
    const order = makeSelect('Order', [
        { label: 'largest first', direction: -1 },
        { label: 'smallest first', direction: 1 },
        { label: 'as in the answer', direction: 0 },
    ]);
    const [holder, ordering] = [make('div'), make('label', {}, 'Order ', order.select)];
    const redraw = () => {
        const { bars } = series.chosen();
        const points = pointsOf(bars);
        ordering.hidden = points.length > 0;
        holder.replaceChildren(
            points.length > 0 ? renderLine(points, bars.length) : renderBars(bars, order.chosen().direction),
        );
    };
    series.select.onchange = order.select.onchange = redraw;
    redraw();
    return [
        make('div', { className: 'series' }, make('label', {}, 'Show ', series.select), ordering),
        holder,
        ...(answer.hasMore ? [note('This is the chart of one page. Summarise to chart all the rows.')] : []),
    ];
}
