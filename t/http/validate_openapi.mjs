// Read {document, samples} on standard input. Print what is wrong with the OpenAPI document, and with each
// sample {pointer, value} by the schema at that place in the document.

import { readFileSync } from 'node:fs';

import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import formats from 'ajv-formats';

/** @type {{document: Record<string, any>, samples: {pointer: string[], value: unknown}[]}} */
const { document, samples } = JSON.parse(readFileSync(0, 'utf8'));

const validator = new Validator();
const verdict = await validator.validate(structuredClone(document));
const ajv = new Ajv2020({ strict: false });
formats.default(ajv);
ajv.addSchema(document, 'api');

// The validator takes any object for a schema.
const badSchemas = Object.keys(document.components.schemas).filter(
    (name) => !ajv.validateSchema(document.components.schemas[name]),
);

/** @param {{pointer: string[], value: unknown}} sample */
function faultsOf({ pointer, value }) {
    const steps = pointer.map((step) => encodeURIComponent(step.replaceAll('~', '~0').replaceAll('/', '~1')));
    return ajv.validate({ $ref: `api#/${steps.join('/')}` }, value) ? null : ajv.errorsText();
}

console.log(
    JSON.stringify({
        version: validator.version,
        faults: [verdict.errors ?? [], badSchemas].flat(),
        samples: samples.map(faultsOf),
    }),
);
