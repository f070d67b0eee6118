// The one place that imports the library's code, so that the build can put a slim copy here.
export * from '@platformatic/kafka';
