/* Send a request and print each weight's real and imaginary part.
 *
 *     cc design.c -lcurl -o design && ./design ../paper.json
 *
 * A real program should read the answer with a JSON library, and long-poll a job that is still running.
 */
#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
    char *request = NULL, *answer = NULL, url[1024];
    size_t size = 0;
    FILE *file = argc == 2 ? fopen(argv[1], "rb") : NULL;
    if (!file || getdelim(&request, &size, '\0', file) < 0) return fputs("usage: design REQUEST.json\n", stderr), 2;

    const char *server = getenv("STEADYBEAM_SERVER"), *key = getenv("STEADYBEAM_API_KEY");
    snprintf(url, sizeof url, "%s/v1/designs?wait=60", server ? server : "http://127.0.0.1:8000");
    FILE *sink = open_memstream(&answer, &size);
    CURL *curl = curl_easy_init();
    curl_easy_setopt(curl, CURLOPT_URL, url);
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, sink);
    if (key) {
        curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, key);
    }
    CURLcode code = curl_easy_perform(curl);
    curl_easy_cleanup(curl);
    fclose(sink);

    char *re = strstr(answer, "\"re\":["), *im = strstr(answer, "\"im\":[");
    if (code || !re || !im) return fprintf(stderr, "%s\n", code ? curl_easy_strerror(code) : answer), 1;
    for (re += 5, im += 5; *re != ']';) {
        double real = strtod(re + 1, &re), imaginary = strtod(im + 1, &im);
        printf("%.17g %.17g\n", real, imaginary);
    }
    return 0;
}
