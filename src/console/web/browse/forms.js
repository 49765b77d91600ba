// The forms that add a filter and that make a summary. Each fits the type of the column that is chosen.

import { clip, make, makeSelect } from '../dom.js';
import { Numeral } from '../json.js';
import { isNumber } from '../languages/subjects.js';
import { isWord } from '../languages/tql_text.js';
import { closePopup, showPopup } from '../popup.js';
import { namedLinks } from '../site.js';

/** @typedef {import('../site.js').Member} Member */
/** @typedef {import('../languages/language.js').Refiner} Refiner */
/** @typedef {import('../languages/language.js').Operator} Operator */
/** @typedef {import('../json.js').Scalar} Scalar */

/**
 * @typedef {object} Way one way to test a column
 * @property {string} label
 * @property {string[]} fields the labels of the values that it needs
 * @property {(values: Scalar[]) => [Operator, Scalar[]][]} tests
 * @property {boolean} [isChoice] its values are ticked
 */

/** @type {(label: string, operator: Operator) => Way} */
const one = (label, operator) => ({ label, fields: ['Value'], tests: (values) => [[operator, values]] });
/** @type {(label: string, operator: Operator) => Way} */
const bare = (label, operator) => ({ label, fields: [], tests: () => [[operator, []]] });
/** @type {(last: (value: Scalar) => [Operator, Scalar[]]) => Way} */
const between = (last) => ({
    label: 'is between',
    fields: ['From', 'To'],
    tests: ([from, to]) => [['ge', [from]], last(to)],
});
/** @type {(day: Scalar) => [Operator, Scalar[]]} */
const untilEndOf = (day) => ['lt', [new Date(Date.parse(String(day)) + 86400000).toISOString().slice(0, 10)]];

const EQUALITY = [one('is', 'eq'), one('is not', 'ne')];
const PRESENCE = [bare('is empty', 'null'), bare('is not empty', 'present')];
const ORDER = [
    ...EQUALITY,
    one('is at least', 'ge'),
    one('is at most', 'le'),
    one('is more than', 'gt'),
    one('is less than', 'lt'),
    between((to) => ['le', [to]]),
];
/** @type {Way[]} Days are whole, so that a time late on the last one counts. */
const DAYS = [
    one('is on or after', 'ge'),
    one('is before', 'lt'),
    { label: 'is on', fields: ['Value'], tests: ([day]) => [['ge', [day]], untilEndOf(day)] },
    between(untilEndOf),
];
const NUMBER = { type: 'number', step: 'any' };
const DAY = { type: 'date', max: '9998-12-31' };
/** @type {Record<string, Partial<HTMLInputElement>>} */
const INPUTS = {
    integer: { type: 'number' },
    decimal: NUMBER,
    float: NUMBER,
    date: DAY,
    datetime: DAY,
    time: { type: 'time', step: '1' },
    duration: { placeholder: '01:30:00', pattern: String.raw`-?(\d+\.)?\d\d:\d\d:\d\d(\.\d+)?` },
};

/**
 * @param {Member} member
 * @param {Refiner} refiner
 * @returns {Way[]}
 */
function waysOf(member, { containing = 'contains' }) {
    const { type, target } = member;
    const choice = { ...one('is one of', 'eq'), isChoice: true };
    const text = [one(containing, 'contains'), ...EQUALITY];
    const byType = {
        enum: [choice],
        boolean: [choice],
        date: DAYS,
        datetime: DAYS,
        text,
        link: target?.naming ? text : EQUALITY,
        array: [one('has', 'eq'), one('does not have', 'ne')],
        json: [...ORDER, text[0]],
    };
    const ways = new Map(Object.entries(byType)).get(type) ?? (type in INPUTS ? ORDER : EQUALITY);
    return [...ways, ...(member.isRequired ? [] : PRESENCE)];
}

/**
 * What was typed, as a value. A document's member is a number or a boolean if it reads as one.
 * @param {string} text
 * @param {Member} member
 * @returns {Scalar}
 */
function valueOf(text, member) {
    const number = text.replace(/^(-?)0*(?=\d)/, '$1').replace(/^(-?)\./, '$10.');
    if (isNumber(member) || (member.type === 'json' && /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text))) {
        return new Numeral(number);
    }
    return ['boolean', 'json'].includes(member.type) && /^(true|false)$/.test(text) ? text === 'true' : text;
}

/**
 * @param {Refiner} refiner
 * @param {Member} member
 * @param {Way} way
 * @param {Scalar[]} values
 * @param {string} path inside a document
 */
function narrowed(refiner, member, way, values, path) {
    const naming = way.fields.length > 0 && member.target?.naming;
    const inside = naming ? [naming.name] : member.type === 'json' && path ? path.split('.') : undefined;
    return refiner.narrowed(way.tests(values).map(([operator, some]) => ({ member, inside, operator, values: some })));
}

/**
 * The ways that the language has words for.
 * @param {Refiner} refiner
 * @param {Member} member
 */
function offeredWays(refiner, member) {
    const sample = valueOf(/^date/.test(member.type) ? '2000-01-01' : '1', member);
    return waysOf(member, refiner).filter((way) =>
        narrowed(
            refiner,
            member,
            way,
            way.fields.map(() => sample),
            way.fields.length > 0 ? 'key' : '',
        ),
    );
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
function labelled(label, control) {
    control.ariaLabel = null;
    return make('label', {}, make('span', { className: 'type' }, label), control);
}

/**
 * @param {HTMLElement} anchor
 * @param {string} action the words of its button
 * @param {Node[]} fields
 * @param {() => string | undefined} submit runs the query, or says what is wrong
 */
function showForm(anchor, action, fields, submit) {
    const complaint = make('p', { className: 'complaint', role: 'alert' });
    const form = make('form', {}, ...fields, complaint, make('button', { className: 'primary' }, action));
    form.onsubmit = (event) => {
        event.preventDefault();
        complaint.textContent = submit() ?? '';
        if (!complaint.textContent) {
            closePopup();
        }
    };
    showPopup(anchor, action, form);
}

/**
 * A table's columns, and in TQL its links to one row.
 * @param {Refiner} refiner
 */
function choicesOf({ table, explorer }) {
    const links = explorer ? namedLinks(table) : [];
    const columns = table.members.filter(({ target }) => !target);
    return [...columns, ...links].map((member) => ({
        member,
        label: member.target ? `${member.name} → ${member.target.naming?.name ?? member.target.title}` : member.name,
    }));
}

/**
 * @param {Member} member
 * @param {Way} way
 */
function makeFields(member, way) {
    const ticked = member.labels ?? ['true', 'false'];
    const inputs = way.isChoice
        ? ticked.map((value) => make('input', { type: 'checkbox', value }))
        : way.fields.map(() => make('input', { required: true, ...INPUTS[member.type] }));
    const unit = member.type === 'datetime' ? ' (UTC)' : '';
    const nodes = inputs.map((input, i) =>
        way.isChoice
            ? make('label', { className: 'tick' }, input, clip(input.value, 60))
            : labelled(way.fields[i] + unit, input),
    );
    const path = make('input', { placeholder: 'such as venue.kind', required: way.fields.length > 0 });
    inputs.slice(0, 1).forEach((input) => (input.autofocus = true));
    return {
        nodes: member.type === 'json' ? [labelled('Key', path), ...nodes] : nodes,
        path,
        values: () =>
            inputs.filter((input) => !way.isChoice || input.checked).map(({ value }) => valueOf(value, member)),
    };
}

/**
 * @param {HTMLElement} anchor
 * @param {Refiner} refiner
 * @param {(text: string) => void} ask
 * @param {Member} [first] to start with
 */
export function showFilterForm(anchor, refiner, ask, first) {
    const choices = choicesOf(refiner).filter(({ member }) => offeredWays(refiner, member).length > 0);
    const start = first ? choices.findIndex(({ member }) => member === first) : 0;
    if (!choices[start]) {
        showPopup(anchor, 'Filter', make('p', { className: 'note' }, 'This language has no filter for that. Try TQL.'));
        return;
    }
    const column = makeSelect('Column', choices);
    const [test, holder] = [make('div'), make('div', { className: 'fields' })];
    /** @type {() => string | undefined} */
    let submit;
    const showWays = () => {
        const { member } = column.chosen();
        const way = makeSelect('Test', offeredWays(refiner, member));
        const showFields = () => {
            const { nodes, path, values } = makeFields(member, way.chosen());
            holder.replaceChildren(...nodes);
            submit = () => {
                if (way.chosen().isChoice && values().length === 0) {
                    return 'Tick at least one.';
                }
                const text = narrowed(refiner, member, way.chosen(), values(), path.value.trim());
                return text ? void ask(text) : 'This language cannot test for that value.';
            };
        };
        test.replaceChildren(labelled('Test', way.select));
        way.select.onchange = showFields;
        showFields();
    };
    column.select.selectedIndex = start;
    column.select.onchange = showWays;
    column.select.autofocus = !first;
    showWays();
    showForm(anchor, 'Add filter', [labelled('Column', column.select), test, holder], () => submit());
}

/**
 * @param {HTMLElement} anchor
 * @param {Refiner} refiner
 * @param {(text: string, view: string) => void} ask
 */
export function showSummaryForm(anchor, refiner, ask) {
    const all = choicesOf(refiner).map(({ member }) => member);
    const keys = namedLinks(refiner.table).flatMap(({ columns = [] }) => columns);
    // A formula has no way to quote a name.
    const members = all.filter((member) => isWord(member.name) && !keys.includes(member));
    // Those with few values come first.
    const rank = (/** @type {Member} */ { type }) => ['link', 'boolean', 'enum'].indexOf(type);
    const groups = members
        .toSorted((a, b) => rank(b) - rank(a))
        .flatMap((member) =>
            (/^date/.test(member.type) ? ['Month', 'Year', 'Day'] : ['']).map((period) => ({
                member,
                period,
                label: period ? `${period.toLowerCase()} of ${member.name}` : member.name,
            })),
        );
    const measures = members
        .filter((member) => isNumber(member) || member.type === 'duration')
        .flatMap(({ name }) =>
            Object.entries({ AVG: 'average', SUM: 'total', MIN: 'lowest', MAX: 'highest' }).map(([call, word]) => ({
                label: `${word} ${name}`,
                aggregate: `${call}(${name}) AS ${word}_${name}`,
            })),
        );
    const measure = makeSelect('Show', [{ label: 'number of rows', aggregate: '' }, ...measures]);
    const group = makeSelect('For each', groups);
    showForm(anchor, 'Draw chart', [labelled('Show', measure.select), labelled('For each', group.select)], () => {
        const text = group.chosen() && refiner.explorer?.summarised({ ...group.chosen(), ...measure.chosen() });
        return text ? void ask(text, '') : 'This table has no column to group by.';
    });
}
