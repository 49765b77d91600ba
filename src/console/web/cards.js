// Each language's syntax on one screen. The examples are about the demo's tables, on which a test runs them.

import { make } from './dom.js';
import { showDialog } from './popup.js';
import { highlight } from './source.js';

/**
 * @typedef {object} Card
 * @property {string} introduction
 * @property {[string, string]} frame what goes before and after an example
 * @property {Record<string, string>} examples each with its meaning
 */

/** @type {Record<string, Card>} */
export const CARDS = {
    tql: {
        introduction: 'The first line names a table, or one row as visit/7. These go on the lines below it.',
        frame: ['visit\n', ''],
        examples: {
            'status = missed AND score >= 90': 'compare; also != < <= > and OR, NOT',
            'status IN [missed, cancelled]': 'one of several',
            'note IS EMPTY': 'no value; also IS NOT EMPTY',
            'note ~ "blood AND sam*"': 'search for words',
            'started >= 2023-01-01 OR started > "-2 weeks"': 'dates, and times from now',
            'participation.individual.sex = female': 'follow links',
            'participation.visit IN { score > 99 }': 'some linked row meets a condition',
            'ORDER BY score DESC, started': 'sort, after any condition',
            'COUNT, AVG(score) WHERE status = completed': 'totals; also SUM, MIN, MAX',
            'GROUP BY clinician { COUNT, MAX(score) AS best }': 'totals for each group',
            'GROUP BY Month(started) { COUNT }': 'by period; also Year, Day',
            '$select=started,score': 'only these columns',
            '$expand=participation($select=enrolled)': 'linked rows inside each row',
            '$filter=score gt 90 and year(started) eq 2023': 'a condition as OData writes it',
        },
    },
    port: {
        introduction: 'The first line names a port, such as /port/individual. These go on a line each below it.',
        frame: ['/port/individual\n', ''],
        examples: {
            'individual=1001': 'one row, by its identity',
            'individual.sex=female': 'equal; repeat the line for "or"',
            'individual.identity.birthdate:ge=1990-01-01': 'compare; also lt, le, gt',
            'individual.identity.surname:contains=el': 'part of a text, in any case',
            'individual.mother:null': 'no value',
            'individual.mother:null=false': 'some value',
            'individual.code:sort=desc': 'sort; the first such line ranks first',
            'individual:top=10': 'the size of a page',
            'individual:skip=10': 'where it starts',
            'individual.participation:top=1': 'trim a list inside each row',
            '# a note': 'a comment',
        },
    },
    mql: {
        introduction: 'A query is [{"type": "/public/visit", …}], shaped like its answer. These go inside it.',
        frame: ['[{"type": "/public/visit", ', '}]'],
        examples: {
            '"score": null': 'ask for a value',
            '"*": null': 'ask for every one',
            '"status": "missed"': 'equal',
            '"score>=": 90': 'compare; also < <= > !=',
            '"status|=": ["missed", "cancelled"]': 'one of several',
            '"note~=": "blood*"': 'match words',
            '"started": "2023-05"': 'within a year, month or day',
            '"participation": {"enrolled": null}': 'follow a link; [{…}] for a list',
            '"note": {"value": null, "optional": "forbidden"}': 'no value, or no linked row',
            '"score": null, "sort": "-score"': 'sort by what is asked for',
            '"limit": 10': 'the size of a page; 100 unless given',
            '"return": "count"': 'the number of rows',
        },
    },
    comprehension: {
        introduction: 'A query is a Python generator expression, whose variables range over tables and links.',
        frame: ['', ''],
        examples: {
            'v for v in visit if v.score >= 90': 'filter; also and, or, not',
            "v for v in visit if v.status in ['missed', 'planned']": 'one of several',
            'v for v in visit if v.note is None': 'no value',
            "v for v in visit if 'sleep' in v.note.lower()": 'part of a text',
            '(v.started.year, v.score) for v in visit': 'choose columns',
            'dict(study=p.study.title) for p in protocol': 'name them, and follow links',
            'p for s in study for p in s.protocol': 'join',
            '[p.code for p in s.protocol] for s in study': 'a list inside each row',
            '(s.code, count(s.protocol)) for s in study': 'totals; also sum_, avg, min_, max_',
            's for s in study if any_(p.id > 3 for p in s.protocol)': 'some linked row; also all_',
            'these((v for v in visit), ordering=lambda v: -v.score)': 'sort; also limit= and offset=',
        },
    },
};

/** @param {import('./languages/language.js').Language} language */
export function showCard({ id, label, mode }) {
    const { introduction, frame, examples } = CARDS[id];
    // A mode takes its first line for the name of a table or port.
    const before = frame[0].endsWith('\n') ? frame[0] : '';
    const entries = Object.entries(examples).map(([text, meaning]) => {
        const code = highlight(make('code'), before + text, mode);
        [...code.childNodes].slice(0, before ? 2 : 0).forEach((node) => node.remove());
        return make('div', {}, make('dt', {}, code), make('dd', {}, meaning));
    });
    showDialog(`Syntax of ${label}`, make('p', {}, introduction), make('dl', { className: 'card' }, ...entries));
}
