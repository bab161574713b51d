clean:
	find qflo_compile -name "*.nb[ic]" -delete
