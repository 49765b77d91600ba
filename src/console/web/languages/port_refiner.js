// What clicks write for a port: a line for each constraint on its one list.

import { lines } from './subjects.js';

/** @typedef {{name: string, value: string | null}} Constraint */

/** @param {Constraint} constraint */
function lineOf({ name, value }) {
    return value === null ? name : `${name}=${value}`;
}

/**
 * @param {import('../site.js').Port} port
 * @param {string} text
 * @param {Constraint[]} constraints
 * @returns {import('./language.js').Refiner | undefined}
 */
export function portRefiner(port, text, constraints) {
    const table = port.members[0].target;
    const isOneLine = (/** @type {Constraint} */ constraint) => /^.*$/.test(lineOf(constraint));
    if (!table || !constraints.every(isOneLine)) {
        return undefined;
    }
    const comments = text.match(/^[ \t]*#.*/gm) ?? [];
    const write = (/** @type {Constraint[]} */ all) => lines(port.name, ...comments, ...all.map(lineOf));
    const isSort = (/** @type {Constraint} */ { name }) => /^[^.]*\.[^.]*:sort$/.test(name);
    const sort = constraints.find(isSort);

    /**
     * @param {import('./language.js').Test} test
     * @returns {Constraint[]} none if the port has no such operator
     */
    function constraintsOf({ member, inside = [], operator, values }) {
        const isPresence = operator === 'null' || operator === 'present';
        const spelled = isPresence ? 'null' : member.type === 'array' && operator === 'eq' ? 'contains' : operator;
        const name = `${table?.name}.${member.name}${spelled === 'eq' ? '' : `:${spelled}`}`;
        const added = (isPresence ? [operator === 'null'] : values).map((value) => ({ name, value: String(value) }));
        // An empty argument is null.
        const isSpelled = added.every((each) => each.value && isOneLine(each));
        return inside.length === 0 && port.constraints.has(name) && isSpelled ? added : [];
    }

    return {
        table,
        order: sort && { name: sort.name.replace(/^.*\.|:sort$/g, ''), isDescending: sort.value === 'desc' },
        filters: constraints
            .filter(({ name }) => !/:(sort|top|skip)$/.test(name))
            .map((each) => ({ text: lineOf(each), without: write(constraints.filter((other) => other !== each)) })),
        narrowed(tests) {
            const added = tests.map(constraintsOf);
            // A name that is repeated would have several arguments, and so let more rows through.
            const kept = constraints.filter(
                ({ name }) => !added.flat().some((each) => each.name === name.replace(/:eq$/, '')),
            );
            return added.every((some) => some.length > 0) ? write([...kept, ...added.flat()]) : undefined;
        },
        sorted({ member, inside, isDescending }) {
            const added = { name: `${table.name}.${member.name}:sort`, value: isDescending ? 'desc' : 'asc' };
            const kept = constraints.filter((constraint) => !isSort(constraint));
            return !inside && port.constraints.has(added.name) ? write([...kept, added]) : undefined;
        },
    };
}
