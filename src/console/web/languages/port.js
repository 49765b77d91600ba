// Ports: the port's path on the first line, and then a constraint on each.

import { Fault, refusal } from '../http.js';
import { dig, listOf } from '../json.js';
import { follow, loosely } from '../site.js';
import { pageSize, spans, typeOf, wordChoices } from './language.js';
import { portRefiner } from './port_refiner.js';
import { chooseSubjects, examplesOf, lines, subjectOf } from './subjects.js';

/** @typedef {import('../site.js').Port} Port */
/** @typedef {import('./language.js').Span & {name: string, value: string | null}} Constraint */

CodeMirror.defineSimpleMode('port', {
    start: [
        { regex: /\s*#.*/, token: 'comment', sol: true },
        { regex: /[^\s?]+/, token: 'def', next: 'constraints' },
    ],
    constraints: [
        { regex: /\s*#.*/, token: 'comment', sol: true },
        { regex: /:[^=&]*/, token: 'keyword' },
        { regex: /(=)(-?[\d.]+)$/, token: ['operator', 'number'] },
        { regex: /(=)(.*)/, token: ['operator', 'string'] },
        { regex: /[^:=.]+/, token: 'property' },
    ],
});

/** @param {string} text */
function decode(text) {
    return new URLSearchParams(`=${text}`).get('') ?? '';
}

/**
 * @param {import('./language.js').Span} span
 * @param {(text: string) => string} read
 * @returns {Constraint}
 */
function constraintOf(span, read) {
    const [name, ...rest] = span.text.split('=');
    return { ...span, name: read(name).trim(), value: rest.length > 0 ? read(rest.join('=')) : null };
}

/**
 * The first line may have a query string, so that a URL can be pasted.
 * @param {string} text
 */
function split(text) {
    const [first = { text: '', from: 0 }, ...rest] = spans(text, /(?<=^\s*)[^\s#].*/gm);
    const [path] = first.text.split('?');
    const pasted = spans(first.text.slice(path.length + 1), /[^&]+/g).map((span) =>
        constraintOf({ ...span, from: first.from + path.length + 1 + span.from }, decode),
    );
    return {
        head: { text: path.trim(), from: first.from },
        constraints: [...pasted, ...rest.map((span) => constraintOf(span, String))],
    };
}

/**
 * The server names the constraint at fault, and often the part of it.
 * @param {import('../http.js').Reply} reply
 * @param {ReturnType<typeof split>} parts
 */
function faultOf(reply, { head, constraints }) {
    const fault = refusal(reply);
    if (reply.status === 404) {
        return new Fault(fault.message, head.from, head.from + head.text.length);
    }
    const [name, value] = (/^While applying \w+:\n +([^&\n]*)/m.exec(reply.text)?.[1] ?? '').split('=').map(decode);
    const named = constraints.filter((constraint) => constraint.name === name);
    const constraint = named.find((each) => each.value === value) ?? named[0];
    if (!constraint) {
        return fault;
    }
    const detail = reply.text.split('\n')[1].trim();
    const part = reply.text.startsWith('Failed to convert') ? (constraint.value ?? '') : detail;
    const within = part ? constraint.text.lastIndexOf(part) : -1;
    const from = constraint.from + Math.max(within, 0);
    return new Fault(fault.message, from, from + (within < 0 ? constraint.text : part).length);
}

/**
 * @param {Port} port
 * @param {string} text
 * @param {ReturnType<typeof split>} parts
 * @returns {import('./language.js').Query}
 */
function prepare(port, text, parts) {
    const { constraints } = parts;
    const { service } = port;
    const path = encodeURI(port.name).replace(/[?#]/g, encodeURIComponent);
    /** @type {import('../http.js').Call['parameters']} */
    const parameters = constraints.map(({ name, value }) => [name, value]);
    const given = (/** @type {string} */ name) => constraints.find((constraint) => constraint.name === name)?.value;
    const trunks = port.members.filter(({ isPlural }) => isPlural).map(({ name }) => name);
    const slices = constraints.filter(({ name }) => /^[^.]*:(top|skip)$/.test(name));
    // The text's own top and skip become the first page, if they are plain numbers for the only list.
    const isPaged =
        trunks.length > 0 &&
        !constraints.some(({ name }) => /^:(FORMAT|DESCRIBE)$/.test(name)) &&
        slices.every(
            ({ name, value }) =>
                trunks.length === 1 &&
                name.startsWith(`${trunks[0]}:`) &&
                /^\d{1,9}$/.test(value ?? '') &&
                value === given(name),
        );
    const top = (/** @type {import('./language.js').Page} */ page) =>
        Number(given(`${trunks[0]}:top`) ?? pageSize(page, service));
    return {
        service,
        isLimited: slices.some(({ name }) => name.endsWith(':top')),
        refiner: port.members.length === 1 && isPaged ? portRefiner(port, text, constraints) : undefined,
        rowsIn: top,
        exports: (format) => [
            { path, parameters: [...parameters.filter(([name]) => name !== ':FORMAT'), [':FORMAT', format]] },
        ],
        call(page) {
            if (!isPaged) {
                return { path, parameters };
            }
            const skip = Number(given(`${trunks[0]}:skip`) ?? 0) + page.offset;
            const paged = parameters.filter(([name]) => !slices.some((slice) => slice.name === name));
            for (const trunk of trunks) {
                paged.push([`${trunk}:top`, String(top(page))]);
                if (skip > 0) {
                    paged.push([`${trunk}:skip`, String(skip)]);
                }
            }
            return { path, parameters: paged };
        },
        read(reply, page) {
            if (reply.status !== 200) {
                throw faultOf(reply, parts);
            }
            const lists = trunks.map((trunk) => dig(reply.value, trunk)).filter(Array.isArray);
            if (lists.length === 0) {
                return { data: reply.value ?? reply.text };
            }
            const count = Math.max(...lists.map((list) => listOf(list).length));
            return {
                data: port.members.length === 1 ? lists[0] : reply.value,
                count,
                hasMore: isPaged && count > 0 && count === top(page),
            };
        },
    };
}

/**
 * @param {Port | undefined} port
 * @param {string} line up to the cursor
 * @returns {import('./language.js').Choice[]} for the line's last word
 */
function constraintChoices(port, line) {
    const [name, value] = line.split('=');
    if (value !== undefined) {
        return wordChoices(port?.constraints.get(name) ?? [], 'value');
    }
    const stem = /^.*[.:]/.exec(name)?.[0] ?? '';
    const below = [...(port?.constraints.keys() ?? [])].filter((each) => each.startsWith(stem));
    const members = follow(port, stem.split('.').slice(0, -1))?.members ?? [];
    return [...new Set(below.map((each) => /^:?[^.:]*/.exec(each.slice(stem.length))?.[0] ?? ''))].map((text) => {
        const member = stem.endsWith(':') ? undefined : members.find((each) => each.name === text);
        return { text, detail: member ? typeOf(member) : /^:/.test(stem + text) ? 'parameter' : 'operator' };
    });
}

/**
 * @param {Port[]} ports
 * @returns {{port: Port, trunk: import('../site.js').Table}[]}
 */
function trunksOf(ports) {
    return ports.flatMap((port) => port.members.flatMap(({ target }) => (target ? [{ port, trunk: target }] : [])));
}

/** @param {Port[]} ports */
function examples(ports) {
    const trunks = trunksOf(ports);
    const subjects = chooseSubjects(trunks.map(({ trunk }) => trunk));
    if (!subjects) {
        return examplesOf({ 'A whole port': ports[0]?.name });
    }
    const { facts, owner } = subjects;
    const [factsPort, ownerPort] = [facts, owner].map(
        ({ table }) => trunks.find(({ trunk }) => trunk === table)?.port.name,
    );
    const [fact, own] = [facts.table.name, owner.table.name];
    const key = facts.measure ?? facts.label;
    const inner = owner.children?.target && subjectOf(owner.children.target);
    const innerKey = inner?.measure ?? inner?.label;
    const summary = ports.find(({ members }) => members.every(({ target }) => !target));
    return examplesOf({
        'Filter and sort': lines(
            factsPort,
            ...(facts.category?.labels ?? []).slice(0, 2).map((label) => `${fact}.${facts.category?.name}=${label}`),
            facts.time && `${fact}.${facts.time}:ge=1970-01-01`,
            key && `${fact}.${key}:sort=desc`,
        ),
        'Search text': owner.label && lines(ownerPort, `${own}.${owner.label}:contains=a`),
        'Trim nested lists':
            inner &&
            lines(
                ownerPort,
                '# A constraint inside a list keeps the rows around it.',
                innerKey && `${own}.${inner.table.name}.${innerKey}:sort=desc`,
                `${own}.${inner.table.name}:top=2`,
            ),
        Calculations: summary?.name,
    });
}

/**
 * A port that was not described may be new, wrongly defined or behind a login. The server will say which.
 * @param {import('../http.js').Service[]} services
 * @param {string} path
 * @returns {Port | undefined}
 */
function undescribedPort(services, path) {
    const [, folder, title] = /^(.*)\/([^/.][^/]*)$/.exec(path) ?? [];
    const service = services.find((each) => decodeURI(each.path) === folder);
    return service && { name: path, title, members: [], service, constraints: new Map() };
}

/**
 * @param {import('../site.js').Site} site
 * @returns {import('./language.js').Language | undefined}
 */
export function portLanguage({ ports, portServices, collections, types, loadPorts }) {
    const find = (/** @type {string} */ name) => {
        const path = name.replace(location.origin, '');
        return (
            ports.find((port) => port.name === path) ??
            ports.find((port) => port.title === path) ??
            undescribedPort(portServices, path)
        );
    };
    return portServices.length === 0
        ? undefined
        : {
              id: 'port',
              label: 'Ports',
              mode: 'port',
              guide: 'The port on the first line, then one path:operator=argument on each.',
              takesPageSize: true,
              load: loadPorts,
              tables: collections.length > 0 ? collections : types,
              examples: () => examples(ports),
              prepare(text) {
                  const parts = split(text);
                  const { head } = parts;
                  const port = find(head.text);
                  if (!port) {
                      throw new Fault(`There is no port “${head.text}”`, head.from, head.from + head.text.length);
                  }
                  return prepare(port, text, parts);
              },
              complete(text, cursor) {
                  const { head } = split(text);
                  const line = text.slice(text.lastIndexOf('\n', cursor - 1) + 1, cursor).trimStart();
                  if (cursor - line.length <= head.from || !head.text) {
                      return {
                          from: cursor - line.length,
                          choices: wordChoices(
                              ports.map(({ name }) => name),
                              'port',
                          ),
                      };
                  }
                  const word = /(?<==).*|[^.:=]*$/.exec(line.slice(Math.max(line.indexOf('='), 0)))?.[0] ?? '';
                  return { from: cursor - word.length, choices: constraintChoices(find(head.text), line) };
              },
              start(table, member) {
                  const whole = ports.find((port) => port === table);
                  const serving = trunksOf(ports).filter(({ trunk }) => loosely(trunk.name) === loosely(table.name));
                  // One with another name is likely to have a mask.
                  const found = serving.find(({ port }) => loosely(port.title) === loosely(table.name)) ?? serving[0];
                  if (whole || !found || !member) {
                      return (whole ?? found?.port)?.name;
                  }
                  const sort = `${found.trunk.name}.${member.name}:sort`;
                  return found.port.constraints.has(sort) ? lines(found.port.name, `${sort}=asc`) : undefined;
              },
          };
}
