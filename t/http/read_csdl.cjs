// Print a CSDL XML file as JSON, by OASIS's own parser, which fails on what it does not know.
const { readFileSync } = require('node:fs');
const { xml2json } = require('odata-csdl');

console.log(JSON.stringify(xml2json(readFileSync(process.argv[2], 'utf8'), { strict: true })));
