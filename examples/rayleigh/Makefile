# Builds build/paper.pdf, with every table and figure computed from rayleigh.yaml. It needs labe[plot] and pdflatex.
LABE ?= labe
REPLICATES ?= 10000

CONFIG = rayleigh.yaml
DATA = north.csv south.csv
# The paper defines the test in its text, so only the first table repeats the definition.
TABLE = --no-definitions -o $@
SIMULATED = --replicates $(REPLICATES) --seed 1
PARTS = efficiency.tex best.tex sweep.pdf spectrum.tex critical.tex scores.pdf power.tex curves.pdf data.tex

build/paper.pdf: paper.tex $(addprefix build/,$(PARTS))
	pdflatex -interaction=batchmode -halt-on-error -output-directory=build paper.tex
	pdflatex -interaction=batchmode -halt-on-error -output-directory=build paper.tex

build/efficiency.tex: $(CONFIG)
	$(LABE) table $(CONFIG) -o $@

build/best.tex: $(CONFIG)
	$(LABE) optimize $(CONFIG) --gamma 0.1:20 $(TABLE)

build/sweep.pdf: $(CONFIG)
	$(LABE) sweep $(CONFIG) --gamma 0.1:20:40 --log --plot $@ -o build/sweep.csv

build/spectrum.tex: $(CONFIG)
	$(LABE) spectrum $(CONFIG) --count 3 $(TABLE)

build/critical.tex: $(CONFIG)
	$(LABE) critical $(CONFIG) --n 20,50 --gamma 1 $(SIMULATED) $(TABLE)

build/scores.pdf: $(CONFIG)
	$(LABE) influence $(CONFIG) --gamma 1 --plot $@ -o build/scores.csv

build/power.tex: $(CONFIG)
	$(LABE) power $(CONFIG) --n 20,50 --theta 0.4 --layout paper $(SIMULATED) $(TABLE)

build/curves.pdf: $(CONFIG)
	$(LABE) power $(CONFIG) --n 50 --theta 0:0.6:7 --gamma 1 --alternative Weibull --alternative Nakagami \
	    $(SIMULATED) --plot $@ -o build/curves.csv

build/data.tex: $(CONFIG) $(DATA)
	$(LABE) test $(CONFIG) $(DATA) --gamma 1 $(SIMULATED) --plot build/fit.pdf $(TABLE)

.PHONY: clean
clean:
	rm -rf build
