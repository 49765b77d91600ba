// Running a client's generator, and loading the TypeScript that it writes.

import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

import ts from 'typescript';

const MODULES = fileURLToPath(new URL('../node_modules', import.meta.url));

/**
 * Save the service's $metadata as `league.edmx` in the current folder, and run a generator there.
 * @param {string} root the service's URL
 * @param {string} program one of node_modules/.bin
 * @param {string[]} options
 * @returns {Promise<(name: string) => any>} a `require` of the folder, which also finds the client's packages
 */
export async function generate(root, program, options) {
    symlinkSync(MODULES, 'node_modules');
    writeFileSync('tsconfig.json', '{}');
    writeFileSync('league.edmx', await (await fetch(`${root}/$metadata`)).text());
    execFileSync(path.join(MODULES, '.bin', program), options, { stdio: 'inherit' });
    for (const name of readdirSync('out', { recursive: true, encoding: 'utf8' })) {
        if (name.endsWith('.ts')) {
            const file = path.join('out', name);
            const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2021 };
            const { outputText } = ts.transpileModule(readFileSync(file, 'utf8'), { compilerOptions });
            writeFileSync(file.replace(/ts$/, 'js'), outputText);
        }
    }
    return createRequire(path.resolve('index.js'));
}
