// The linters are among the tests' packages.
import { createRequire } from 'node:module';

const require = createRequire(new URL('t/', import.meta.url));
const globals = require('globals');

export default [
    { ignores: ['build/'] },
    require('@eslint/js').configs.recommended,
    {
        rules: {
            curly: 'error',
            eqeqeq: 'error',
            'no-implied-eval': 'error',
            'no-eval': 'error',
            'no-var': 'error',
            'prefer-const': 'error',
        },
    },
    { ignores: ['src/console/**'], languageOptions: { globals: globals.node } },
    {
        files: ['src/console/**'],
        languageOptions: { globals: { ...globals.browser, CodeMirror: 'readonly' } },
        rules: {
            'no-restricted-properties': [
                'error',
                ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({
                    property,
                    message: 'Data is shown as text.',
                })),
            ],
        },
    },
    // These also hold functions that run in the page.
    { files: ['t/browser/**'], languageOptions: { globals: globals.browser } },
];
